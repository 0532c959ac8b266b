# @package _global_
# The control: every candidate is a fresh sample, and only the best are remembered.
defaults:
  - override /genome: bitstring
  - override /trainer: scg

search:
  name: random
  population_size: 20
  generations: 10
  informed_start: false
  selection: {name: in_turn}
  mutation: {name: resample}
  survival: {name: best}
