# Which files the learner's model stands on. Latched on `learned_model/status`, and repeated twice a second.
# With it the safety node notices a discarded or a new take even when the learner is down.
# Paths are absolute and percent-encoded.

string problem     # the problem file
string folder      # the folder of takes
string folder_id   # equal for two processes only if they see the same folder
string model_id    # the `sha256` of the model on `learned_model`; empty when it is withdrawn
string reason      # why it is withdrawn
string[] files     # the recordings that the model was learned from
string[] versions  # the size and modification time of each
