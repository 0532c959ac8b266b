import torch


def snake(z: torch.Tensor) -> torch.Tensor:
    """Rises as a line does, with a wave on it."""
    return z + torch.sin(z) ** 2
