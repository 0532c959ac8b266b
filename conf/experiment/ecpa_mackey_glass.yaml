# @package _global_
# Yang and Chen (2012): x(t+6) from lags 0, 6, 12 and 18, for t = 118 to 1117, the last 500 as the
# test; then fed back 14 times, to t+84. As in the paper, fitness is the training error.
defaults:
  - override /data: mackey_glass
  - override /search: ecpa

data: {first: 100, last: 1123}
window: {lags: [0, 6, 12, 18], stride: 6, iterate: 14}
split: {test: 500, validation: 0}
fitness: {period: train}
search: {generations: 100}
genome: {max_neurons: 40}
