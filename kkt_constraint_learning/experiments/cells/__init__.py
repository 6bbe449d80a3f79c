"""Generated work cells: a real arm among furniture, takes by simulated people, and the truth to judge a model by."""
