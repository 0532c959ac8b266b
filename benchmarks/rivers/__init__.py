"""Rainfall-runoff: our networks against LSTMs and GR4J."""
