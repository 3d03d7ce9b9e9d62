"""Faults and doubts about some rows, which matter only to a run that reaches them."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.files.cells import text_of
from unsat_fenicsx.files.columns import Column
from unsat_fenicsx.files.wording import counted

type Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Remark:
    """Rows that share a fault."""

    entries: dict[int, str]
    """For each of their lines, the place and what stands there."""
    advice: str
    refuses: bool = False

    def about(self, lines: Iterable[int]) -> str | None:
        """The message for a run that uses these lines."""
        found = [*dict.fromkeys(self.entries[line] for line in lines if line in self.entries)]
        more = f" (and {counted(len(found) - 1, 'more place')} in the run)" * (len(found) > 1)
        return f"{found[0]}{more}; {self.advice}" if found else None


def quoted(column: Column, chosen: Mask, cause: str) -> dict[int, str]:
    """The entries for the chosen rows of a column, each quoting its cell before the `cause`."""
    entries = {}
    for index in np.flatnonzero(chosen).tolist():
        text = text_of(column.cells[index])
        said = f"'{text:.40}' {cause}" if text else "has no value"
        entries[column.lines[index]] = str(column.fault(index, said))
    return entries
