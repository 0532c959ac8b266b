# The Nile's yearly flow at Aswan from 1871, as statsmodels ships it.
builtin: nile
