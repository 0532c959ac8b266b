"""From networks to forecasts: recursion, ensembles, intervals, the torch module, ONNX."""
