# @package _global_
# Yang and Chen (2012): next year's sunspot number from the last 11, tested on 1921 to 1955.
defaults:
  - override /data: sunspots
  - override /search: ecpa

data: {last: 1955}
window: {lags: 11}
split: {test: 35, validation: 0}
fitness: {period: train}
trainer: {weight_decay: 0.02}
genome: {max_neurons: 8}
