# @package _global_
# Q(t), P(t) and P(t-1), standardised by period of the year.
defaults:
  - eann_reservoir

data: {inputs: [precip]}
window:
  lags: {flow: [0], precip: [0, 1]}
  fixed: true
