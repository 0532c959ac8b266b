"""One plugin of each kind for neuroevo."""
