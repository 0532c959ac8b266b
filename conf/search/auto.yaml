# @package _global_
# The default: evolves inputs, preparation and network, and forecasts with an ensemble of the best.
# Any key here can be set or swept, as in: -m effort.screening.promoted=0.2,0.4
defaults:
  - override /genome: mixed  # what evolves; genome.choices replaces a trait's choices
  - override /trainer: auto  # LM, SCG or Adam, by the network: see trainer/auto.yaml

# Breed a few generations from good guesses. More would chase the validation period's noise.
search:
  name: auto
  population_size: 24
  generations: 6
  informed_start: true
  selection: {name: tournament, size: 2}
  crossover: {name: uniform, rate: 0.9}
  mutation: {name: per_gene, rate: 0.1}
  survival: {name: best}

fitness:
  screen: true   # train briefly, and on only where that looks promising
  inherit: true  # start from the weights of the most alike network so far

# Share out the training. An effort of 1 is trainer.epochs.
effort:
  trainers: [auto]    # with any other, each network gets an effort of 1, on all the rows
  noise_free: 3.0     # for a series with next to no noise, whose error falls for much longer
  shortcut_rows: 400  # the fewest on which to screen and inherit
  batch_rows: 3000    # the fewest on which a series with noise is trained by Adam, in batches,
  batch_horizon: 8    # if it is forecast so many steps ahead or more
  batch_weights: 10000  # a larger network takes fewer batches, in the same time
  screening:
    effort: 0.3       # every network gets this share of its effort,
    promoted: 0.4     # and this share of a generation gets the rest
  polishing:          # the winners train on, twice as long each round,
    rounds: 3
    ratio: 0.93       # while that cuts their error to this share of itself
    first: 4          # the others try only if one of so many best gains
    rows: 150         # on a series of more training rows than this
  stepwise:           # networks that give the quantiles of one step at a time
    rows: 700         # a lone series gets them from so many training rows on; null: none has any
    pairs: 150000     # of an origin and a step: the most to learn from, at an effort of 1
  memory:             # recurrent networks join the others
    rows: 500         # from so many training rows on; null: never
    gain: 0.03        # if stores of the inputs cut a linear model's squared error by this share
    alone: 2000       # a simulation of so many training rows, or of several series, has no others
    warm_up: null     # the rows that fill their state; null: up to 365
    population: 0.5   # their search has these shares of search.population_size,
    generations: 0.3  # search.generations
    members: 0.7      # and ensemble.size
    refit: 0.4        # in place of effort.refit
  refit: 0.6          # on the rows that the search did not train on
  long_refit: 6.0     # instead, for a network that gained from long training
  series_generations: 0.5  # the share of search.generations for each of several series
  portfolio:          # alike series, a cohort, share one search for their networks' designs
    fewest: 24        # in a cohort. null gives each series a search of its own
    sample: 32        # a design is judged by a network for each of so many
    generations: 0.3  # the share of search.generations
    designs: 0.6      # every series tries this share of ensemble.size,
    members: 0.4      # and keeps at most this share
  shared:             # the networks that all series share
    search: 0.3       # each one's effort in the search,
    sample: 200       # on so many series,
    refit: 1.0        # and then on all of them
  origins:            # the most to train on, spread over the record
    search: 8000
    shared_search: 30000
    refit: 300000
    judged_steps: 40000  # origins times the horizon: the most forecasts to judge a network by

# Pool the best networks, and drop the worst of them only if they clearly do harm.
ensemble:
  size: 20
  crowding: 0.15  # each better one of the same preparation and anchor adds this share to an error
  tolerated: 3.0  # times the best error
  calibrated: 5   # so many are trained anew, on early rows, to measure the intervals

# One more search evolves the networks that many series share, or a lone one's stepwise networks,
# at these shares of search.generations, search.population_size and ensemble.size.
shared_search:
  generations: 0.3
  population: 0.35
  members: 0.2

for_problem:
  table:
    ensemble: {size: 8}
