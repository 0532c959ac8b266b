"""Regression and classification on a plain table."""
