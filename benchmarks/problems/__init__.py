"""Functions, fronts, tables and control tasks, beside the tools made for each."""
