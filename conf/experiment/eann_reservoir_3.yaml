# @package _global_
# Q(t) alone, with the seasons left in.
defaults:
  - eann_reservoir_6

prepare: {scaling: standard}
