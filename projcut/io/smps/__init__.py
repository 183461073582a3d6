"""Two-stage stochastic programs in the SMPS format."""

from projcut.io.smps.extensive import read_smps

__all__ = ["read_smps"]
