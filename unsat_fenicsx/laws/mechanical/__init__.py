"""Mechanical laws."""

from unsat_fenicsx.laws.mechanical.barcelona import Barcelona
from unsat_fenicsx.laws.mechanical.elastic import LinearElastic

__all__ = ["Barcelona", "LinearElastic"]
