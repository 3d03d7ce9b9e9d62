"""The keys that name a record and say how to read it."""

import datetime
from typing import Literal

from unsat_fenicsx.spec import InputPath, Spec, number, option

type Interpolation = Literal["linear", "step"]
type Readings = Literal["rate", "depth", "cumulative"]
type Filling = Literal["refuse", "zero", "hold", "linear"]
type Codes = float | str | tuple[float | str, ...]


class Source(Spec):
    """A table file, and all that it may leave in doubt."""

    file: InputPath = option("A CSV, text or spreadsheet file")
    column: str | int | None = option("The column of values, by name or number", None)
    unit: str | None = option("The unit of the values, if the header gives none", None)
    time_column: str | int | None = option("The column of times or dates", None)
    time_unit: str | None = option("The unit of the times, if the header gives none", None)
    start: datetime.datetime | datetime.date | str | None = option(
        "The date of time zero; the record's beginning if omitted", None
    )
    date_order: str | None = option("dmy or mdy, where dates are ambiguous", None)
    decimal: str | None = option("The decimal mark, where it is ambiguous", None)
    encoding: str | None = option("The text encoding, where it is ambiguous", None)
    sheet: str | None = option("The sheet of a workbook", None)
    interpolation: Interpolation | None = option(
        "step for rates and linear for the rest, if omitted", None
    )
    time_zone: str | None = option("Such as Europe/Berlin, for dates with daylight saving", None)
    readings: Readings | None = option(
        "What a gauge's rows hold; the unit and the header decide, if omitted", None
    )
    stamps: Literal["start", "end"] | None = option(
        "Whether a row's time starts its interval, as is usual, or ends it", None
    )
    interval: float | None = number(
        "s", "The time that a row stands for; the rows' usual spacing if omitted", None, gt=0
    )
    station: str | int | None = option("The station, if the file holds several", None)
    missing: Codes | None = option("Codes that stand for a gap", None)
    trace: Codes | None = option("Codes that stand for zero", None)
    gaps: Filling | None = option("How to fill the gaps that the run reaches", None)
    repeat: float | None = number("s", "The period with which the record repeats", None, gt=0)
