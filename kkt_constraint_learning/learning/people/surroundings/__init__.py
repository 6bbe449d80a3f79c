"""Where things probably are round an arm, from where its takes could have been cheaper."""
