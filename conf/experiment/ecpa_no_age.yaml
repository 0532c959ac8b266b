# @package _global_
# ecpa_mackey_glass with tournaments alone for survival: nothing dies of age.
defaults:
  - ecpa_mackey_glass

search:
  survival: {name: contest}
