"""Mechanical parameters from compression lines, yield points, critical states or whole curves."""

from unsat_fenicsx.lab.mechanical_fit.barcelona import fit_barcelona
from unsat_fenicsx.lab.mechanical_fit.curves import fit_curves
from unsat_fenicsx.lab.mechanical_fit.result import MechanicalFit

__all__ = ["MechanicalFit", "fit_barcelona", "fit_curves"]
