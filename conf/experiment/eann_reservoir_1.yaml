# @package _global_
# Evolved inputs, with the seasons left in.
defaults:
  - eann_reservoir

prepare: {scaling: standard}
