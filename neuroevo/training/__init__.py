"""Training jobs, and the two engines that run them."""
