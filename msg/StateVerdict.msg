# The verdict of the live state.

uint8 UNSURE=0
uint8 SAFE=1
uint8 UNSAFE=2

std_msgs/Header header
bool safe  # the verdict is safe, or it is unsure and the risk is within the safety node's `max_risk`
uint8 verdict
string reason
