# Later entries win. `settings` holds the default of every key, and `problem_defaults` the search
# and the genome that the problem prefers. Both are made from the problem's class, so the command
# and the Python API cannot drift apart. `for_problem` is what the search's recipe sets for this
# problem alone.
defaults:
  - settings
  - _self_
  - problem: forecast
  - data: null
  - genome: mixed
  - trainer: auto
  - executor: local
  - model: null
  - search: auto
  - problem_defaults
  - optional for_problem: ${search}
  - experiment: null
