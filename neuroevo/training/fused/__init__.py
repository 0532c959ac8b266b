"""The fused engine: a whole training loop in one numba call, on one thread, without the GIL.

From the top down: `entries` lays a job out in a `workspace` and calls its loop (`scg`, `lm`,
`descent`), which notes its `progress`. Loops take `sweeps` over the rows, made of `passes` over one
block, made of `algebra` and `activations`. `vectors`, `transfers` and `views` are the primitives.
"""
