# @package hydra

# With microseconds, so that runs started in the same second get a folder each.
run:
  dir: outputs/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
sweep:
  dir: multirun/${now:%Y-%m-%d}/${now:%H-%M-%S_%f}
  # The job's number and swept values. The values are also its name in TensorBoard.
  subdir: ${job_name:}
