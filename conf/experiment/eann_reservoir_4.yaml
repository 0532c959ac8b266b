# @package _global_
# Evolved inputs, standardised by period of the year.
defaults:
  - eann_reservoir
