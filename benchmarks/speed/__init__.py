"""How fast training and whole searches are: `python -m benchmarks.speed`."""
