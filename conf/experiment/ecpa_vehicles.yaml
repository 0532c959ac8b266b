# @package _global_
# Yang and Chen (2012): next hour's vehicle count from the last 16. The test is the last week.
# The paper has one hidden layer; two did better in cross-validation over the earlier weeks.
defaults:
  - override /search: ecpa

data:
  path: ???
  calendar: false
window: {lags: 16}
split: {test: 168, validation: 0}
fitness: {period: train}
search: {generations: 30}
trainer: {weight_decay: 2.0e-4}
genome: {layers: 2, max_neurons: 14}
