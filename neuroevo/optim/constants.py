"""The numbers that the torch optimizers and the fused kernels must share to take the same steps."""

SCG_FIRST_DAMPING = 5e-7
SCG_LEAST_DAMPING = 1e-15
SCG_SIGMA = 5e-5  # the distance over which a curvature is differenced
# A step that turns out worse than this, or not finite, raises the damping as if it were this bad.
SCG_WORST_RATIO = -100.0

# Times the first objective, so that a start near a minimum takes long steps at once.
LM_FIRST_DAMPING = 1e-2
LM_LEAST_DAMPING = 1e-14
LM_MOST_DAMPING = 1e100
LM_FASTEST_EASING = 0.2  # a step multiplies the damping by no less than this

ADAM_MEAN_DECAY = 0.9
ADAM_SQUARE_DECAY = 0.999
ADAM_EPSILON = 1e-8

# A method has converged when it promises a smaller share of the objective than float64 can show,
RESOLUTION = 1e-16
# or when this many steps running each gain less than the trainer's tolerance.
STALLS = 2
# An objective above this, or not a number, has diverged.
DIVERGED = 1e30
