# @package _global_
# The control for search=auto, on the same budget: every candidate is a fresh sample.
defaults:
  - override /genome: mixed
  - override /trainer: auto

search:
  name: random
  population_size: 24
  generations: 6
  informed_start: false
  selection: {name: in_turn}
  mutation: {name: resample}
  survival: {name: best}
