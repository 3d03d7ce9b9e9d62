"""A block preconditioner, whose work and memory grow in proportion to the unknowns.

It is the upper factor [[A_uu, A_up], [0, S]] of the Jacobian, where p stands for all the other
fields and S is A_pp with the fixed-stress storage. Either block may be absent.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.fem.unknowns import Unknowns
from unsat_fenicsx.solver.discrete.jacobian import Jacobian
from unsat_fenicsx.solver.linear.fixed_stress import FixedStress
from unsat_fenicsx.solver.linear.multigrid import AGGREGATION, Multigrid
from unsat_fenicsx.solver.linear.options import prefixed
from unsat_fenicsx.solver.linear.preconditioner import Preconditioner

_INNER = {"ksp_type": "gmres", "ksp_rtol": 0.01, "ksp_max_it": 20}


class FieldSplit(Preconditioner):
    """PETSc's field split. A block whose `pc_type` the user has changed is left to PETSc."""

    name = "field split"
    cost = 0
    """Never kept: a set-up is cheaper than one solve that a stale preconditioner spoils."""

    def __init__(self, jacobian: Jacobian) -> None:
        self.jacobian = jacobian
        unknowns = jacobian.unknowns
        self.skeleton = Multigrid(jacobian.residual) if unknowns.moving else None
        self.pressures = PressureBlock(jacobian) if unknowns.others else None
        options: dict[str, Any] = {"ksp_max_it": 1000}
        if self.skeleton and self.pressures:
            options |= {
                "pc_type": "fieldsplit",
                "pc_fieldsplit_type": "schur",
                "pc_fieldsplit_schur_fact_type": "upper",
                **prefixed("fieldsplit_displacement_", {"ksp_type": "preonly"} | Multigrid.options),
                **prefixed("fieldsplit_pressures_", _INNER | self.pressures.options),
            }
        else:
            options |= self.pressures.options if self.pressures else Multigrid.options
        self.options = options

    def set_up(self, ksp: PETSc.KSP) -> None:
        """Start afresh, since the held rows shape the coarse levels."""
        pc = ksp.getPC()
        pc.setType("none")
        PETSc.garbage_cleanup(pc.comm)
        pc.setFromOptions()
        if self.skeleton and self.pressures:
            if pc.getType() == "fieldsplit":
                self._split(pc, self.skeleton, self.pressures)
        elif only := self.skeleton or self.pressures:
            only.attach(pc)
        ksp.setUp()

    def _split(self, pc: PETSc.PC, skeleton: Multigrid, pressures: "PressureBlock") -> None:
        unknowns = self.jacobian.unknowns
        pc.setFieldSplitIS(
            ("displacement", unknowns.index_set(unknowns.moving)),
            ("pressures", unknowns.index_set(unknowns.others)),
        )
        pc.setFieldSplitSchurPreType(PETSc.PC.FieldSplitSchurPreType.USER, pressures.schur())
        pc.setFromOptions()  # the user may prefer another approximation
        pc.setUp()
        first, second = pc.getFieldSplitSubKSP()
        # Iterate on the approximation: each use of the true complement costs a multigrid cycle.
        second.setOperators(second.getOperators()[1])
        skeleton.attach(first.getPC())
        pressures.attach(second.getPC())


class PressureBlock:
    """All the fields but the movements, with algebraic multigrid for each in turn."""

    def __init__(self, jacobian: Jacobian) -> None:
        self._jacobian = jacobian
        self._unknowns = Unknowns(jacobian.unknowns.others)
        self._fixed_stress = FixedStress(jacobian)
        self.options: dict[str, Any] = AGGREGATION
        if len(self._unknowns.fields) > 1:
            self.options = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "multiplicative"}
            for field in self._unknowns:
                self.options |= prefixed(f"fieldsplit_{field.name}_", AGGREGATION)

    def schur(self) -> PETSc.Mat:
        """S, the approximate complement."""
        numbers = self._jacobian.unknowns.index_set(self._unknowns.fields)
        matrix = self._jacobian.matrix.createSubMatrix(numbers, numbers)
        self._fixed_stress.add_to(matrix)
        return matrix

    def attach(self, pc: PETSc.PC) -> None:
        """Tell a preconditioner of this block about its fields."""
        fields = self._unknowns.fields
        if len(fields) == 1:
            self._attach_constant(pc, fields[0])
        elif pc.getType() == "fieldsplit":
            pc.setFieldSplitIS(*((x.name, self._unknowns.index_set([x])) for x in fields))
            pc.setUp()
            for field, ksp in zip(fields, pc.getFieldSplitSubKSP(), strict=True):
                self._attach_constant(ksp.getPC(), field)

    def _attach_constant(self, pc: PETSc.PC, field: Field) -> None:
        """Tell multigrid what a uniform value is in the scaled unknowns."""
        matrix = pc.getOperators()[1]
        weights = self._jacobian.residual.rows.weights[self._jacobian.unknowns.rows[field]]
        uniform = [matrix.createVecRight() for _ in range(field.width)]
        for axis, vector in enumerate(uniform):
            vector.array[:] = (np.arange(len(weights)) % field.width == axis) / weights
            vector.normalize()
        matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=uniform, comm=pc.comm))
