# A first-order Sugeno fuzzy system; see comparators.anfis.
name: anfis
