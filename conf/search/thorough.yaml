# @package _global_
# search=auto without the savings that make it quick: several times the work.
defaults:
  - auto
  - _self_

search:
  name: thorough

effort:
  batch_rows: null
  batch_weights: null
  portfolio: {fewest: null}
  shared: {search: 1.0, sample: null, refit: null}
  origins: {search: 20000, shared_search: 200000, judged_steps: 200000}

shared_search:
  generations: 0.5
  population: 0.5
  members: 0.5
