name: lm
epochs: 50
tolerance: 1.0e-5
