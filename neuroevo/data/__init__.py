"""Time series: reading them, their calendars, and preparing them for a network."""
