# The mean for the time of the season.
name: climatology
