"""From trained networks to forecasts: recursion, ensembles, intervals, and the search loop."""
