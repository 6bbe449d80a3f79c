# A learned model. Published latched.
# An empty `json` withdraws the model before it, and `assumptions` then holds the reason.

string guarantee      # exact, bounded or estimated
string[] assumptions  # what the guarantee rests on
string json           # the text of a model file
