# @package _global_
# The comparison of Wang, Chau, Cheng and Qiu (2009): next month's flow, by every model that a
# hydrologist would try, on the last quarter of the record.
data:
  path: ???
horizon: 1
split:
  test: 0.25
baselines: [naive, seasonal_naive, climatology, ar, par, armax, arma, ann, anfis, gp, svr]
