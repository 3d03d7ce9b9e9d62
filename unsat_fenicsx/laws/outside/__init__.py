"""Mechanical laws whose arithmetic is not traced: Abaqus UMATs, and Python on arrays."""

from unsat_fenicsx.laws.outside.array_law import ArrayLaw
from unsat_fenicsx.laws.outside.umat import Umat

__all__ = ["ArrayLaw", "Umat"]
