# Yearly sunspot numbers from 1700, as statsmodels ships them.
builtin: sunspots
