# @package _global_
# Q(t), P(t) and P(t-1), with the seasons left in.
defaults:
  - eann_reservoir_5

prepare: {scaling: standard}
