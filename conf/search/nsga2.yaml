# @package _global_
# NSGA-II, for several objectives: those of a function, or a network's error and its connections.
defaults:
  - override /genome: mixed
  - override /trainer: auto

search:
  name: nsga2
  population_size: 100
  generations: 200
  minimise_size: true
  selection: {name: crowded}
  crossover: {name: simulated_binary, rate: 0.9, eta: 15}
  mutation: {name: polynomial, eta: 20}
  survival: {name: non_dominated}

for_problem:
  # Each evaluation is a training.
  forecast: &trained
    search: {population_size: 24, generations: 10}
  table: *trained
  control:
    search: {population_size: 24, generations: 40}
