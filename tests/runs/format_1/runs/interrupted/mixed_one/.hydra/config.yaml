data:
  time: null
  series: null
  frequency: null
  missing_codes: null
  dayfirst: null
  timezone: null
  duplicates: null
  keep: null
  decimal: null
  separator: null
  header: null
  encoding: null
  sheet: null
  path: /data/one.csv
  builtin: null
  target: flow
  inputs: null
  future_inputs:
  - temp
  first: null
  last: null
horizon: 3
window:
  lags: null
  fixed: false
  autoregressive: true
  stride: 1
  iterate: null
prepare:
  scaling: standard
  margin: 0.0
split:
  test: 0.2
  validation: 0.25
  refit: true
fitness:
  metric: auto
  period: validation
  screen: true
  inherit: true
ensemble:
  pick: auto
  size: 3
  shared: true
  local: true
search:
  name: auto
  population_size: 5
  generations: 3
  target_error: null
  patience: null
  informed_start: true
  selection:
    name: tournament
    size: 2
  crossover:
    name: uniform
    rate: 0.9
  mutation:
    name: per_gene
    rate: 0.1
  pruning: null
  survival:
    name: best
genome:
  name: mixed
  choices:
    width:
    - 2
    - 3
trainer:
  name: auto
  epochs: 6
  tolerance: 0.0003
model:
  name: evolved
baselines: []
comparators:
  lags: null
  seasonal: false
  max_rows: 2000
  ar:
    order: null
    max_order: 14
    seasonal: true
    log: false
  arma:
    order: null
    max_order:
    - 4
    - 3
    seasonal: true
    log: true
  armax:
    order: null
    max_order:
    - 3
    - 3
    - 2
    seasonal: true
    log: false
  ann:
    hidden:
    - 2
    - 3
    - 4
    - 5
    - 6
    - 7
    - 8
    - 9
    - 10
    - 11
    - 12
    - 13
    epochs: 500
  anfis:
    rules:
    - 2
    - 3
    - 4
    - 6
    epochs: 60
  gp:
    population_size: 2000
    generations: 100
    crossover: 0.9
    mutation: 0.05
    tournament: 4
    max_depth: 9
  svr:
    evaluations: 200
seed: 0
device: auto
engine: auto
workers: 1
executor:
  name: local
  address: null
time_budget: null
