# @package _global_
# Q(t) alone, standardised by period of the year.
defaults:
  - eann_reservoir

data: {inputs: [precip]}
window:
  lags: {flow: [0], precip: []}
  fixed: true
