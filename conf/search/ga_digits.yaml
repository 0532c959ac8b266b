# @package _global_
# The genetic algorithm of Peralta Donate and others, on their string of digits.
defaults:
  - override /genome: digits
  - override /trainer: sgd

search:
  name: ga_digits
  population_size: 50
  generations: 10
  selection: {name: tournament, size: 2}
  crossover: {name: one_point, rate: 1.0}
  mutation: {name: per_gene, step: 0.0}
  survival: {name: elitist, elites: 0.1}
