"""The `neuroevo` command and its verbs: the only code that knows Hydra."""
