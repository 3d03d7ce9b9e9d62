"""What keeps a quantity from oscillating where flow carries it faster than it diffuses."""

from ufl import Jacobian, dot

from unsat_fenicsx.fem.types import Expr
from unsat_fenicsx.forms.state import State


def steadied(s: State, diffusivity: Expr, velocity: Expr) -> Expr:
    """At least half of velocity times the cell's length along it, and else nearly unchanged.

    It adds 1.5% at a cell Péclet number of 1, and vanishes with the fourth power of that number.
    """
    crossing = Jacobian(s.mesh).T * velocity
    return (diffusivity**4 + dot(crossing, crossing) ** 2 / 16 + 1e-120) ** 0.25
