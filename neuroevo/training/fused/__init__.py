"""The fused engine: a whole training loop in one numba call, on one thread, without the GIL."""
