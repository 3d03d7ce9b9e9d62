"""The one recovery from a failure of Newton's method: pseudo-transient continuation.

Newton's method only goes downhill, so it sticks where a branch of solutions ends, at kinks, and in
very dry soil. Here the state instead creeps under its imbalance F against a drag D,

    (J + λ D) δ = −F,

until it comes to rest. There F = 0: the drag leaves no trace in the equations that are solved.
"""

import numpy as np

from unsat_fenicsx.fem.types import Floats
from unsat_fenicsx.parallel import summed
from unsat_fenicsx.solver.discrete.loads import Loads, Solution
from unsat_fenicsx.solver.nonlinear.convergence import Convergence
from unsat_fenicsx.solver.nonlinear.damping import Damping
from unsat_fenicsx.solver.nonlinear.mechanism import RUNAWAY, slip
from unsat_fenicsx.solver.nonlinear.newton import Newton


class Strength:
    """λ: as weak as the nonlinearity allows, since at zero the iteration is Newton's."""

    def __init__(self) -> None:
        self.value, self._floor = 0.1, 0.0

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
    """Solves the residual of a `Newton`, with its linear solver, from the present values."""

    def __init__(self, newton: Newton) -> None:
        self.newton, self.residual, self.problem = newton, newton.residual, newton.problem
        self.damping = Damping(self.residual)
        self.tolerance = newton.settings.tolerance
        self.mechanism: Floats | None = None
        """The last displacement that ran away. It stays until the caller clears it, since it also
        explains smaller steps that then do not converge."""

    def solve(self, loads: Loads, patience: int = 4) -> Solution | None:
        """None if it fails. It may take `patience` times the iterations of Newton's method."""
        residual, field = self.residual, self.damping.field
        if not self.newton.begin(loads):
            return None
        origin = field.past.value.copy() if field else np.zeros(0)
        convergence, strength = Convergence(residual, self.tolerance), Strength()
        self.damping.begin()
        self._stress = residual.stress  # as it was: a dilating mechanism raises it without bound
        last = np.zeros(residual.size)
        for _ in range(patience * self.newton.settings.max_iterations):
            scaled = self._linearise(strength.value)
            convergence.measure()
            if convergence.is_done:
                return residual.solution()
            if field and self._runs_away(movement := field.values - origin):
                self.mechanism = movement
                break
            values, update = residual.values(), self._update(scaled)
            if update is None or not self._move(values, update):
                strength.refuse()
                if strength.value > 1e9:
                    break
                continue
            norm, storage = convergence.norms[-1], self.damping.storage
            gain = self._norm(residual.scaled(storage)) / norm
            misfit = self._norm(residual.scaled(storage, self.damping.drag())) / norm
            alignment, undone = self._compare(update, last)
            if alignment < -0.9 and undone > 0.8:
                strength.refuse()
            else:
                strength.adapt(misfit, gain, alignment)
            last = update
        self.newton.linear.discard()
        return None

    def _linearise(self, strength: float) -> Floats:
        """Assemble the damped Jacobian at the present values. Returns the scaled residual."""
        residual = self.residual
        self.problem.evaluate_tangents()
        self.damping.set(strength)
        with self.problem.timing("assembly"):
            residual.assemble_jacobian(self.damping.forms)
        if residual.rescale():
            self.newton.linear.rescaled()
        return residual.scaled(self.damping.storage)

    def _update(self, scaled: Floats) -> Floats | None:
        """None if the drag is too weak to make the state move the way that it is pushed."""
        residual, problem = self.residual, self.problem
        problem.counts["newton_iterations"] += 1
        problem.counts["damped_iterations"] += 1
        with problem.timing("assembly"):
            residual.scale_jacobian(self.damping.storage)
        solved = self.newton.linear.solve_anew(-scaled, 1e-3)
        if solved is None:
            return None
        update, unbalanced = solved * residual.weights, residual.unbalanced
        # Force times movement, and volume of fluid times pressure, are both work.
        work = update * unbalanced / (problem.rate_factor or 1.0)
        for name, rows in residual.blocks.items():
            if quantity := problem.conserved.get(name):
                work[rows] *= quantity.work
        if field := self.damping.field:
            work[: field.owned] = (update * unbalanced)[: field.owned]
        # While bounds are still being met, they decide the update and not the imbalance.
        is_free = self._norm(unbalanced * residual.weights) > 0.9 * self._norm(scaled)
        if is_free and summed(problem.comm, work.sum()) > 0:
            return None
        return update / max(problem.largest(update / self.damping.scales()), 1.0)

    def _move(self, values: Floats, update: Floats) -> bool:
        """Apply an update, stopping at the bounds; or stay, if a law fails there."""
        residual = self.residual
        lowest = np.where(values > residual.lower, residual.lower, -np.inf)
        if self.newton.visit(np.clip(values + update, lowest, residual.upper)):
            return True
        self.newton.visit(values)
        return False

    def _runs_away(self, movement: Floats) -> bool:
        """Whether a mechanism has moved far, and the loads still push it on."""
        loads = self.residual.loads
        return self._is_pushed(movement) and slip(self.problem, loads, movement, RUNAWAY) > 0

    def _is_pushed(self, movement: Floats) -> bool:
        rows = self.residual.blocks["displacement"]
        return summed(self.problem.comm, self.residual.unbalanced[rows] @ movement[rows]) < 0

    def _compare(self, update: Floats, last: Floats) -> tuple[float, float]:
        """The cosine between two updates, and the share of the last that this one undoes.

        Pressures count against their scales, and displacements against their greatest.
        """
        problem, pair = self.problem, np.array([update, last]) / self.damping.scales()
        if field := self.damping.field:
            moves = np.array([update, last])[:, : field.owned]
            weight = (0.3 * problem.largest(pair) or 1.0) / (problem.largest(moves) or 1.0)
            pair[:, : field.owned] = weight * moves
        (own, shared), (_, other) = summed(problem.comm, pair @ pair.T)
        return shared / (np.sqrt(own * other) or 1.0), -shared / (other or 1.0)

    def _norm(self, rows: Floats) -> float:
        return np.sqrt(summed(self.problem.comm, rows @ rows))


class Creep(Relaxation):
    """Commits every iterate, for drained searches whose path does not have to be a time step."""

    def __init__(self, newton: Newton) -> None:
        super().__init__(newton)
        self.tolerance = max(self.tolerance, 1e-5)
        """Stresses keep rearranging in unstable soil; this is about 0.05% of the soil's weight."""

    def _move(self, values: Floats, update: Floats) -> bool:
        self.problem.commit()
        return super()._move(values, update)

    def _runs_away(self, movement: Floats) -> bool:
        """Much sooner: when it has moved three times as far as elasticity could explain."""
        problem, softest = self.problem, min(filter(None, self.damping.moduli), default=0.0)
        reach = 3 * self._stress * problem.active_mesh.size
        return problem.largest(movement) * softest > reach and self._is_pushed(movement)
