"""Forecast accuracy of the default search beside other tools, on the same splits."""
