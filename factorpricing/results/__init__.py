"""Private: labels on a model's record, in one file for each group of members."""
