# @package _global_
# ecpa_mackey_glass without cluster-based pruning.
defaults:
  - ecpa_mackey_glass

search: {pruning: null}
