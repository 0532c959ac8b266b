"""The 19 tasks of three public leaderboards, by their own protocol."""
