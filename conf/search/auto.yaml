# @package _global_
# The default: evolves inputs, preparation and network, and forecasts with an ensemble of the best.
defaults:
  - override /genome: mixed
  - override /trainer: auto

search:
  name: auto
  population_size: 24
  generations: 6
  selection: {name: tournament, size: 2}
  crossover: {name: uniform, rate: 0.9}
  mutation: {name: per_gene, rate: 0.1}
  survival: {name: best}
