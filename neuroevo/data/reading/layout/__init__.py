"""Cells to a table."""
