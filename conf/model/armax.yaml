# ARMA with the other columns as inputs; see comparators.armax.
name: armax
