# Autoregression; see comparators.ar.
name: ar
