# @package _global_
# The evolutionary constructive and pruning algorithm of Yang and Chen (2012).
defaults:
  - override /genome: neurons
  - override /trainer: lm

search:
  name: ecpa
  population_size: 30
  generations: 40
  selection: {name: tournament, size: 2}
  crossover: {name: network_mean, rate: 0.8}
  mutation: {name: add_connection, rate: 0.6}
  pruning: {name: cluster, rate: 0.5}
  survival: {name: age, size: 2}

# Weights are inherited, so each generation only adds a little training.
trainer:
  epochs: 15

for_problem:
  # A policy has no gradient, so a brief search of its weights takes the place of training.
  control:
    search: {population_size: 12, generations: 40}
    problem:
      tuning: {name: cmaes, population_size: 6, generations: 3}
