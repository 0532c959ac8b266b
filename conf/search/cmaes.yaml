# @package _global_
# CMA-ES. After each restart, it learns from twice as many generations at a time.
defaults:
  - override /genome: mixed
  - override /trainer: auto

search:
  name: cmaes
  population_size: 10
  generations: 1000
  selection: {name: in_turn}
  mutation: {name: cma, sigma: 0.2, diagonal: auto, restarts: 9}
  survival: {name: elitist, elites: 0}

for_problem:
  # Each evaluation is a training.
  forecast: &trained
    search: {population_size: 16, generations: 9}
  table: *trained
  # One episode tells little, so many runs settle on a poor habit. They restart, no larger.
  control:
    search:
      population_size: 12
      generations: 600
      mutation: {sigma: 0.05, samples: 120, patience: 160, growth: 1, restarts: 100}
