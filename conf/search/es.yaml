# @package _global_
# An evolution strategy for real numbers: Gaussian steps, whose size follows their success.
defaults:
  - override /genome: digits
  - override /trainer: scg

search:
  name: es
  population_size: 20
  generations: 200
  selection: {name: tournament, size: 4}
  mutation: {name: gaussian, sigma: 0.1}
  survival: {name: best}
