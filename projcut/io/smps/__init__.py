"""Stochastic programs in the SMPS format."""

from projcut.io.smps.extensive import read_smps
from projcut.io.smps.multistage import read_stages

__all__ = ["read_smps", "read_stages"]
