# Periodic AR(1): a coefficient for each point of the season.
name: par
