# Autoregression with a moving average; see comparators.arma.
name: arma
