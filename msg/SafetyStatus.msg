# The safety node's heartbeat, on `safety_model/status`: five times a second, and at once when something changes.
#
# A program that answers from its own copy of `safety_model` may call a state safe only while the last of these
# messages is less than `timeout` seconds old and lists that copy in `model_ids`.

string[] model_ids  # the `sha256` of each model that may be used now, newest first; empty when there is none
string reason       # why `model_ids` is empty
float64 timeout     # seconds
float64 max_risk    # the node's parameter

# With these, a second safety node in one namespace can tell that it must give way.
int64 started      # nanoseconds since the epoch
string source      # the model file's `sha256`, or the learner that the node follows
string[] services  # the full names of its services
