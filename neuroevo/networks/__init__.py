"""The architecture that a genome decodes to, and its forms in numpy, torch and ONNX."""
