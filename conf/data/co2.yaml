# Weekly CO2 at Mauna Loa from 1958, with gaps, as statsmodels ships it.
builtin: co2
