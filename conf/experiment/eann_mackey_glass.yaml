# @package _global_
# Chen and Chang (2009): x(t+6) from lags 0 to 18, for t = 118 to 1117, the last 200 as the test.
# The paper chooses its network on the test data; for that, add fitness.period=test split.validation=0.
defaults:
  - override /data: mackey_glass
  - override /search: ga

data: {first: 100, last: 1123}
window: {lags: 19, stride: 6}
split: {test: 200, validation: 160}
search: {target_error: 4.0e-4}
trainer: {epochs: 8000}
