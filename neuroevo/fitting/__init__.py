"""One fit from end to end: a table and settings in, a model and its scores out."""
