# LM for small networks, SCG for those with many outputs, Adam for one shared by many series.
name: auto
epochs: 30
tolerance: 3.0e-4
