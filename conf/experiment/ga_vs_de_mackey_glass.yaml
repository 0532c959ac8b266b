# @package _global_
# ga_vs_de on the first 791 values of Mackey-Glass.
defaults:
  - ga_vs_de
  - override /data: mackey_glass

data: {path: null, last: 790}
horizon: 56
split: {test: 56}
