# The recorder finished a take, or discarded one.

string path      # absolute path of the CSV; a name that ends in .free.csv shows free space only
bool discarded
uint64 samples
string[] notes   # what was repaired or looked wrong
