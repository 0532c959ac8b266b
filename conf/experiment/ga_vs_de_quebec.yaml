# @package _global_
# ga_vs_de on the daily births in Quebec of 1977 and 1978.
defaults:
  - ga_vs_de

data: {last: "1978-12-31"}
horizon: 56
split: {test: 56}
