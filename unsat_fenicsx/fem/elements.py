"""The elements that a field may have."""

from typing import Any, NamedTuple

from unsat_fenicsx.errors import InputError

_CONTINUOUS = ("Lagrange", "P", "Q", "CG")
_DISCONTINUOUS = ("Discontinuous Lagrange", "DG", "DP", "DQ")


class Element(NamedTuple):
    """In the form in which DOLFINx takes one."""

    family: str = "Lagrange"
    degree: int = 1
    shape: tuple[int, ...] = ()

    @property
    def is_continuous(self) -> bool:
        return self.family == "Lagrange"


def checked_element(given: Any) -> Element:
    """From a tuple of family, degree and shape, or from an element of Basix."""
    if hasattr(given, "family_name") and not given.is_mixed:
        is_broken = given.family_name == "P" and given.discontinuous
        given = (
            "DG" if is_broken else given.family_name,
            given.degree,
            given.reference_value_shape,
        )
    if not isinstance(given, tuple | list) or len(given) not in (2, 3):
        raise InputError('must be like ("Lagrange", 2), ("DG", 0) or ("Lagrange", 1, (2,))')
    family, degree, shape = (*given, ())[:3]
    if family not in (*_CONTINUOUS, *_DISCONTINUOUS):
        raise InputError(f'takes the families "Lagrange" and "DG", not {family!r}')
    if not isinstance(degree, int) or degree < (family in _CONTINUOUS):
        raise InputError(f'the degree starts at 1 for "Lagrange" and 0 for "DG"; not {degree!r}')
    shape = tuple(shape or ()) if not isinstance(shape, int) else (shape,)
    if shape and (len(shape) > 1 or not isinstance(shape[0], int) or shape[0] < 2):
        raise InputError(
            f"a field is a scalar, or a vector of two or more components; not of shape {shape}"
        )
    return Element("Lagrange" if family in _CONTINUOUS else "DG", degree, shape)
