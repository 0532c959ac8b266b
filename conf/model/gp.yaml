# A formula found by genetic programming; see comparators.gp.
name: gp
