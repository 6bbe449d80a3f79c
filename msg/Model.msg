# A learned model. Published latched; an empty `json` withdraws the model before it.

string guarantee      # exact, bounded or estimated
string[] assumptions  # what the guarantee rests on
string json           # the text of a model file
