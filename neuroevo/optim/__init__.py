"""Scaled conjugate gradient and Levenberg-Marquardt, as torch optimizers for any model."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from neuroevo.optim.lm import LM
    from neuroevo.optim.scg import SCG

__all__ = ["LM", "SCG"]


def __getattr__(name: str) -> Any:
    # The fused engine reads this package's constants, and must not pay for importing torch.
    if name in __all__:
        return getattr(import_module(f"{__name__}.{name.lower()}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
