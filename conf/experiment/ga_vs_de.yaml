# @package _global_
# Peralta Donate and others: a recursive forecast of the last 19 values of a monthly series (airline
# passengers, Nottingham temperature or Dow-Jones). Compare the two with -m search=ga_digits,de.
defaults:
  - override /search: ga_digits
  - override /genome: digits
  - override /trainer: sgd

data:
  path: ???
  calendar: false
horizon: 19
window: {lags: 30}
prepare: {scaling: minmax, margin: null}
split: {test: 19}
search: {population_size: 50, generations: 200}
