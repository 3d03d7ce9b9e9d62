"""What to tell the user of laws from outside, when a run stops."""

from collections.abc import Iterable

from unsat_fenicsx.laws.base import MechanicalLaw
from unsat_fenicsx.laws.outside.umat import Umat


def explain_stop(faults: Iterable[str], laws: Iterable[MechanicalLaw | None] = ()) -> str:
    """Sentences to follow the reason for a stop, from the faults since the last good step."""
    listed = "; ".join(sorted(set(faults)))
    text = f". In the last attempts, {listed}" if listed else ""
    routines = [law for law in laws if isinstance(law, Umat)]
    if routines and "NaN" in listed:
        text += ". Check that the routine reads no more properties than it is given"
    if any(law.trusts_tangent for law in routines):
        text += '. If DDSDDE is not the consistent tangent, set tangent = "differences"'
    return text
