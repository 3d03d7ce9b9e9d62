"""Finite elements with no physics: fields, quadrature, places, numbering and compiled forms."""

from unsat_fenicsx.launcher import load_dolfinx

load_dolfinx()
