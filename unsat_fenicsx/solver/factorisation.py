"""A sparse factorisation by MUMPS, the default preconditioner."""

from typing import Any

from unsat_fenicsx.solver.residual import Residual


class Factorisation:
    """Exact when new."""

    def __init__(self, residual: Residual) -> None:
        size, dimension = residual.matrix.getSize()[0], residual.problem.dimension
        self.cost = 7 + (0.03 * size ** (1 / 2) if dimension == 2 else 0.02 * size ** (2 / 3))
        """Of a set-up, in Krylov iterations."""
        self.options: dict[str, Any] = {
            "pc_type": "lu",
            "pc_factor_mat_solver_type": "mumps",
            "mat_mumps_icntl_14": 80,  # room for the pivoting that undrained soil needs
        }
        if dimension == 2:
            self.options["mat_mumps_icntl_7"] = 2  # as little fill as dissection, found far sooner

    def set_up(self, ksp: Any) -> None:
        ksp.setUp()
