# The value one season earlier.
name: seasonal_naive
