# @package _global_
# Q(t) alone, standardised by period of the year.
defaults:
  - eann_reservoir

window:
  lags: {flow: [0], precip: []}
  fixed: true
