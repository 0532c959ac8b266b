# @package _global_
# Chen and Chang (2009): the next 10-day inflow from a file with the columns flow and precip.
# Where inputs are evolved, any other column is a candidate too, such as temperature for snowmelt.
# Their six cases are eann_reservoir_1 to eann_reservoir_6. This file alone is case 4.
defaults:
  - override /search: ga

data:
  path: ???
  calendar: false
  target: flow
window: {lags: 3}
prepare: {scaling: seasonal}
split: {test: 0.25}
trainer: {epochs: 5000, patience: 100}
baselines: [ar, armax]
comparators:
  ar: {order: 1}
  armax: {order: [1, 2, 1]}
