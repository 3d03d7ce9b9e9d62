"""What the readers of a case's files have to say to its run."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from unsat_fenicsx.conditions.boundary import Boundary
from unsat_fenicsx.files.messages import warn
from unsat_fenicsx.solver.discrete.problem import Problem

if TYPE_CHECKING:
    from unsat_fenicsx.series.record import Excerpt


def excerpts(boundary: Boundary) -> dict[str, "Excerpt"]:
    """The records that a condition uses, by the key that names each."""
    return {
        key: schedule.excerpt
        for key, value in boundary.condition
        for schedule in boundary.schedules
        if schedule.excerpt and schedule.value is value
    }


def input_warnings(logged: Iterable[str], problem: Problem) -> list[str]:
    """Those `logged` so far and those of each record, once each. It logs the new ones."""
    used = [x.excerpt for boundary in problem.boundaries for x in boundary.schedules if x.excerpt]
    about_rows = dict.fromkeys(text for excerpt in used for text in excerpt.about_rows)
    for text in about_rows if problem.comm.rank == 0 else ():
        warn(text)
    about_files = [text for excerpt in used for text in excerpt.about_file]
    return [*dict.fromkeys([*logged, *about_files, *about_rows])]
