"""The one recovery from a failure of Newton's method: pseudo-transient continuation.

Newton's method only goes downhill, so it sticks where a branch of solutions ends, at kinks, and in
very dry soil. Here the state instead creeps under its imbalance F against a drag D,

    (J + λ D) δ = −F,

until it comes to rest. There F = 0: the drag leaves no trace in the equations that are solved.
The loop is our own, since SNES has no test for a mechanism and no way to commit an iterate.
"""

import functools

import numpy as np

from unsat_fenicsx.fem.reductions import largest
from unsat_fenicsx.fem.roles import Role
from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.loads import Failure, Loads, Outcome
from unsat_fenicsx.solver.nonlinear.convergence import Convergence
from unsat_fenicsx.solver.nonlinear.damping import Damping
from unsat_fenicsx.solver.nonlinear.mechanism import RUNAWAY, slip
from unsat_fenicsx.solver.nonlinear.newton import Newton

_STRONGEST = 1e9
"""A drag at which no update can be taken yet will never give one."""
_LINEAR_REDUCTION = 1e-3
_RESTLESS = 1e-5
"""The residual that unstable soil keeps, as its stresses rearrange: 0.05% of its weight."""


class Strength:
    """λ: as weak as the nonlinearity allows, since at zero the iteration is Newton's."""

    def __init__(self) -> None:
        self.value = 0.1
        self._floor = 0.0

    def refuse(self) -> None:
        """After an update that could not be taken, or that undid the one before."""
        self.value = self._floor = max(4 * self.value, 1e-4)

    def adapt(self, misfit: float, gain: float, alignment: float) -> None:
        """After an update that multiplied the residual by `gain`.

        `misfit` is what its linearisation missed, over the residual; the aim is 1. `alignment` is
        the cosine of its angle with the update before.
        """
        factor = float(np.clip(misfit, 0.1, 2.0))
        if alignment < -0.5 and misfit > 0.1:  # it swings to and fro
            self.value = self._floor = 2 * self.value
        elif alignment > 0.5 and gain < 2:  # it drifts
            factor = min(factor, 0.5)
        # A strength that was just needed is let go only as the residual falls.
        self._floor *= 0.6 * min(gain, 1.0)
        self.value = max(self.value * factor, self._floor)


class Relaxation:
    """Solves the residual of a `Newton`, with its Jacobian and linear solver.

    It starts from the present values, and is for the cells that are active when it first solves.
    """

    def __init__(self, newton: Newton, tolerance: float | None = None) -> None:
        self.newton = newton
        self.residual = newton.residual
        self.problem = newton.problem
        self.tolerance = tolerance or newton.settings.tolerance

    @functools.cached_property
    def damping(self) -> Damping:
        """Most stages never need it."""
        return Damping(self.residual)

    def solve(self, loads: Loads, patience: int = 4) -> Outcome:
        """It may take `patience` times the iterations of Newton's method."""
        newton = self.newton
        outcome: Outcome = Failure()
        if newton.start(loads):
            newton.linearise()
            outcome = self._creep(patience * newton.settings.max_iterations)
        newton.jacobian.discard()  # it holds the drag
        if isinstance(outcome, Failure):
            newton.linear.discard()
        return outcome

    def _creep(self, iterations: int) -> Outcome:
        residual = self.residual
        field = self.damping.field
        origin = field.past.value.copy() if field else np.zeros(0)
        stress = residual.stress  # as it is now: a dilating mechanism raises it without bound
        convergence = Convergence(residual, self.tolerance)
        strength = Strength()
        last = np.zeros(residual.unknowns.size)
        self.damping.begin()
        for _ in range(iterations):
            scaled = self._linearise(strength.value)
            convergence.measure()
            if convergence.is_done:
                return residual.solution()
            if field and self._runs_away(movement := field.values - origin, stress):
                return Failure(movement)
            update = self._update(scaled)
            if update is not None and self._move(update):
                self._adapt(strength, convergence.norms[-1], update, last)
                last = update
                continue
            strength.refuse()
            if strength.value > _STRONGEST:
                break
        return Failure()

    def _linearise(self, strength: float) -> Floats:
        """Assemble the damped Jacobian at the present values. Returns the scaled residual."""
        self.problem.evaluate_tangents()
        self.damping.set(strength)
        self.newton.jacobian.assemble(self.damping.forms)
        self.newton.weigh_rows()
        return self.residual.rows.scaled(self.damping.storage)

    def _update(self, scaled: Floats) -> Floats | None:
        """None if the drag is too weak to make the state move the way that it is pushed."""
        rows = self.residual.rows
        counts = self.problem.work.counts
        counts["newton_iterations"] += 1
        counts["damped_iterations"] += 1
        self.newton.jacobian.scale(self.damping.storage)
        solved = self.newton.linear.solve_array(-scaled, _LINEAR_REDUCTION)
        if solved is None:
            return None
        update = solved * rows.weights
        # While bounds are still being met, they decide the update and not the imbalance.
        is_free = self._norm(rows.unbalanced * rows.weights) > 0.9 * self._norm(scaled)
        if is_free and self._work_against_imbalance(update) > 0:
            return None
        return update / max(largest(self.problem.comm, update / self.damping.scales()), 1.0)

    def _work_against_imbalance(self, update: Floats) -> float:
        """Force times movement, and volume of fluid times pressure, are both work."""
        work = update * self.residual.rows.unbalanced
        for field, own in self.residual.unknowns.rows.items():
            if field.role is not Role.MOVEMENT:
                work[own] /= self.problem.regime.rate_factor or 1.0
            if field.conserved:
                work[own] *= field.conserved.work
        return summed(self.problem.comm, work.sum())

    def _move(self, update: Floats) -> bool:
        """Apply an update, stopping at the bounds; or stay, if a law fails there."""
        residual = self.residual
        values = residual.unknowns.values()
        lowest = np.where(values > residual.rows.lower, residual.rows.lower, -np.inf)
        if residual.visit(np.clip(values + update, lowest, residual.rows.upper)):
            return True
        residual.visit(values)
        return False

    def _adapt(self, strength: Strength, norm: float, update: Floats, last: Floats) -> None:
        """After an update from a residual of size `norm`. `last` is the update before."""
        rows = self.residual.rows
        gain = self._norm(rows.scaled(self.damping.storage)) / norm
        misfit = self._norm(rows.scaled(self.damping.storage, self.damping.drag())) / norm
        alignment, undone = self._compare(update, last)
        if alignment < -0.9 and undone > 0.8:
            strength.refuse()
        else:
            strength.adapt(misfit, gain, alignment)

    def _runs_away(self, movement: Floats, stress: float) -> bool:
        """Whether a mechanism has moved far, and the loads still push it on."""
        loads = self.residual.loads
        return self._is_pushed(movement) and slip(self.problem, loads, movement, RUNAWAY) > 0

    def _is_pushed(self, movement: Floats) -> bool:
        field = self.problem.fields["displacement"]
        forces = self.residual.rows.unbalanced[self.residual.unknowns.rows[field]]
        return summed(field.comm, forces @ movement[: field.owned]) < 0

    def _compare(self, update: Floats, last: Floats) -> tuple[float, float]:
        """The cosine between two updates, and the share of the last that this one undoes.

        Pressures count against their scales, and movements against their greatest.
        """
        comm = self.problem.comm
        unknowns = self.residual.unknowns
        both = np.array([update, last])
        pair = both / self.damping.scales()
        if unknowns.moving:
            moving = unknowns.span(unknowns.moving)
            weight = (0.3 * largest(comm, pair) or 1.0) / (largest(comm, both[:, moving]) or 1.0)
            pair[:, moving] = weight * both[:, moving]
        (own, shared), (_, other) = summed(comm, pair @ pair.T)
        return shared / (np.sqrt(own * other) or 1.0), -shared / (other or 1.0)

    def _norm(self, rows: Floats) -> float:
        return np.sqrt(summed(self.problem.comm, rows @ rows))


class Creep(Relaxation):
    """Commits every iterate, for drained searches whose path does not have to be a time step."""

    def __init__(self, newton: Newton, tolerance: float | None = None) -> None:
        super().__init__(newton, tolerance or max(newton.settings.tolerance, _RESTLESS))

    def _move(self, update: Floats) -> bool:
        self.problem.commit()
        return super()._move(update)

    def _runs_away(self, movement: Floats, stress: float) -> bool:
        """Much sooner: when it has moved three times as far as elasticity could explain."""
        softest = min(filter(None, self.damping.moduli), default=0.0)
        reach = 3 * stress * self.problem.active_mesh.size
        return largest(self.problem.comm, movement) * softest > reach and self._is_pushed(movement)
