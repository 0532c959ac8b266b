"""Preparing a series for a network, and undoing it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Preparation:
    scaling: str = "standard"
