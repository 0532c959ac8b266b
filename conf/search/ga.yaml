# @package _global_
# The genetic algorithm of Chen and Chang (2009).
defaults:
  - override /genome: bitstring
  - override /trainer: scg

search:
  name: ga
  population_size: 20
  generations: 10
  selection: {name: tournament, size: 2, skip_best: 1}
  crossover: {name: one_point, rate: 0.5}
  mutation: {name: point, rate: 0.05}
  survival: {name: elitist, elites: 1}
