# Persistence: the last known value.
name: naive
