# @package _global_
# Yang and Chen (2012): next hour's vehicle count from the last 16. The test is the last week.
defaults:
  - override /search: ecpa

data:
  path: ???
window: {lags: 16}
split: {test: 168, validation: 0}
fitness: {period: train}
search: {generations: 30}
trainer: {weight_decay: 1.0e-4}
genome: {max_neurons: 28}
