# Later entries win. `settings` holds the default of every key; it is made from
# neuroevo.settings.Settings, so the command and the Python API cannot drift apart.
defaults:
  - settings
  - _self_
  - data: null
  - genome: mixed
  - trainer: auto
  - executor: local
  - model: evolved
  - search: auto
  - experiment: null
