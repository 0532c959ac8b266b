# @package _global_
# Differential evolution. The other variants are best/1/bin and rand/2/bin.
defaults:
  - override /genome: digits
  - override /trainer: scg

search:
  name: de
  population_size: 20
  generations: 10
  selection: {name: in_turn}
  crossover: {name: differential, variant: rand/1/bin, weight: 0.5, mixing: 0.9}
  survival: {name: pairwise}

for_problem:
  control:
    search: {generations: 100}
