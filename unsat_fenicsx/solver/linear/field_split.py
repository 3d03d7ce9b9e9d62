"""A block preconditioner, whose work and memory grow in proportion to the unknowns.

It is the upper factor [[A_uu, A_up], [0, S]] of the Jacobian, where p stands for all the scalar
fields and S is A_pp with the fixed-stress storage. Either block may be absent.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from petsc4py import PETSc

from unsat_fenicsx.fem.fields import Field
from unsat_fenicsx.solver.discrete.residual import Residual
from unsat_fenicsx.solver.linear.fixed_stress import add_fixed_stress
from unsat_fenicsx.solver.linear.multigrid import AGGREGATION, Multigrid, prefixed


class FieldSplit:
    """PETSc's field split. A block whose `pc_type` the user has changed is left to PETSc."""

    cost = 0
    """Never kept: a set-up is cheaper than one solve that a stale preconditioner spoils."""
    is_rough, rough_limit = False, 0

    def __init__(self, residual: Residual) -> None:
        self.residual = residual
        self.scalars = [x for x in residual.fields if x is not residual.problem.displacement]
        self.multigrid = Multigrid(residual) if "displacement" in residual.blocks else None
        self.options: dict[str, Any] = {"ksp_max_it": 1000}
        if not self.multigrid:
            self.options |= self._scalar_options()
        elif not self.scalars:
            self.options |= Multigrid.options
        else:
            inner = {"ksp_type": "gmres", "ksp_rtol": 0.01, "ksp_max_it": 20}
            self.options |= {
                "pc_type": "fieldsplit",
                "pc_fieldsplit_type": "schur",
                "pc_fieldsplit_schur_fact_type": "upper",
                **prefixed("fieldsplit_displacement_", {"ksp_type": "preonly"} | Multigrid.options),
                **prefixed("fieldsplit_pressures_", inner | self._scalar_options()),
            }

    def _scalar_options(self) -> dict[str, Any]:
        if len(self.scalars) == 1:
            return AGGREGATION
        options = {"pc_type": "fieldsplit", "pc_fieldsplit_type": "multiplicative"}
        for field in self.scalars:
            options |= prefixed(f"fieldsplit_{field.name}_", AGGREGATION)
        return options

    def sharpen(self, ksp: PETSc.KSP) -> None:
        """Go over to PETSc's own, in double precision, for good."""
        self.is_rough = False

    def set_up(self, ksp: PETSc.KSP) -> None:
        """Start afresh, since the held rows shape the coarse levels."""
        pc = ksp.getPC()
        pc.setType("none")
        PETSc.garbage_cleanup(pc.comm)
        pc.setFromOptions()
        if not self.multigrid:
            self.attach_scalars(pc)
        elif not self.scalars:
            self.multigrid.attach(pc)
        elif pc.getType() == "fieldsplit":
            sets = self.index_sets()
            pc.setFieldSplitIS(*sets.items())
            schur = self.schur(sets["pressures"])
            pc.setFieldSplitSchurPreType(PETSc.PC.FieldSplitSchurPreType.USER, schur)
            pc.setFromOptions()  # the user may prefer another approximation
            pc.setUp()
            skeleton, pressures = pc.getFieldSplitSubKSP()
            # Iterate on the approximation: each use of the true complement costs a multigrid cycle.
            pressures.setOperators(pressures.getOperators()[1])
            self.multigrid.attach(skeleton.getPC())
            self.attach_scalars(pressures.getPC())
        ksp.setUp()

    def schur(self, scalars: PETSc.IS) -> PETSc.Mat:
        """S, the approximate complement."""
        matrix = self.residual.matrix.createSubMatrix(scalars, scalars)
        add_fixed_stress(self.residual, matrix)
        return matrix

    def index_sets(self) -> dict[str, PETSc.IS]:
        groups = {"displacement": self.residual.fields[:1], "pressures": self.scalars}
        return _splits(self.residual.matrix, groups)

    def attach_scalars(self, pc: PETSc.PC) -> None:
        if len(self.scalars) == 1:
            self._attach_constant(pc, self.scalars[0])
        elif pc.getType() == "fieldsplit":
            groups = {field.name: [field] for field in self.scalars}
            pc.setFieldSplitIS(*_splits(pc.getOperators()[1], groups).items())
            pc.setUp()
            for field, ksp in zip(self.scalars, pc.getFieldSplitSubKSP(), strict=True):
                self._attach_constant(ksp.getPC(), field)

    def _attach_constant(self, pc: PETSc.PC, field: Field) -> None:
        """Tell multigrid what a uniform value is in the scaled unknowns."""
        matrix = pc.getOperators()[1]
        uniform = matrix.createVecRight()
        uniform.array[:] = 1 / self.residual.weights[self.residual.blocks[field.name]]
        uniform.normalize()
        matrix.setNearNullSpace(PETSc.NullSpace().create(vectors=[uniform], comm=pc.comm))


def _splits(matrix: PETSc.Mat, groups: Mapping[str, Sequence[Field]]) -> dict[str, PETSc.IS]:
    """Divide each rank's rows among groups of fields, in order."""
    first, sets = matrix.getOwnershipRange()[0], {}
    for name, fields in groups.items():
        size = sum(field.owned for field in fields)
        sets[name] = PETSc.IS().createStride(size, first, 1, comm=matrix.comm)
        sets[name].setBlockSize(fields[0].width)
        first += size
    return sets
