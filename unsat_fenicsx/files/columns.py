"""One column of a user's table, read as numbers in a wanted unit or as times."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, datetime
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from unsat_fenicsx.errors import InputError, in_context
from unsat_fenicsx.files.cells import Cell, Reading, is_missing, is_value, read_number, text_of
from unsat_fenicsx.files.dates import clock_seconds, is_clock, is_date, read_dates
from unsat_fenicsx.files.messages import option, warn
from unsat_fenicsx.files.zones import in_zone_of
from unsat_fenicsx.units import convert, is_common_unit, is_convertible

type Array = NDArray[np.float64]

_DATE_FORMAT = re.compile(r"(?:[dmy]{2,4}[-/.]){2}[dmy]{2,4}", re.I)
_GAP_CODES = (99, 99.9, 99.99, 999, 999.9, 999.99, 6999, 7999, 9999, 9999.9, 32767, 32768, 99999)


def gap_codes(values: Array, factor: float) -> NDArray[np.bool_]:
    """Which are loggers' codes for a gap, of either sign, and `factor` times any other value."""
    coded = np.isin(np.abs(values), _GAP_CODES)
    return coded & (np.abs(values) > factor * np.nanmax(np.abs(values[~coded]), initial=0))


def decimal_marks(readings: Iterable[Reading | None]) -> set[str]:
    """The decimal marks of those numbers that can be read in one way only."""
    return {mark for each in readings if each and len(each.values) == 1 for mark in each.values}


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one header."""

    path: Path
    number: int
    """Its place in the table, from 1."""
    header: str
    name: str
    """The header without its unit."""
    unit: str | None
    cells: list[Cell]
    lines: list[int]
    decimal: str | None
    """The decimal mark, if the user gave it."""
    table_marks: Callable[[], set[str]]
    """The decimal marks that the rest of the table suggests."""

    @property
    def label(self) -> str:
        """The column, as messages call it."""
        return f"column '{self.header:.60}'" if self.header else f"column {self.number}"

    @property
    def holds_values(self) -> bool:
        """Whether most of its first entries are numbers or dates."""
        entries = [cell for cell in self.cells[:200] if not is_missing(cell)]
        return 2 * sum(map(is_value, entries)) > len(entries)

    @property
    def holds_dates(self) -> bool:
        """Whether it starts with a date. 20240131 counts only if it has no unit of time."""
        text = self._texts(1)[0]
        return is_date(text) and not (text.isdigit() and is_common_unit(self.unit or ""))

    @property
    def holds_clock_times(self) -> bool:
        """Whether it starts with a time such as 18:35:53."""
        return is_clock(self._texts(1)[0])

    def on_lines(self, lines: Iterable[int]) -> Self:
        """The column with the rows on these lines of the file alone."""
        cells, lines = dict(zip(self.lines, self.cells, strict=True)), list(lines)
        return replace(self, cells=[cells[line] for line in lines], lines=lines)

    def fault(self, index: int, message: str) -> InputError:
        """An error about the entry in row `index`."""
        return InputError(f"{self.path}, line {self.lines[index]}, {self.label}: {message}")

    def require(self, valid: NDArray[np.bool_], rule: str) -> None:
        """Refuse the first entry that is not `valid`, quoting it before `rule`."""
        if not valid.all():
            index = int(np.argmin(valid))
            raise self.fault(index, f"'{self._texts()[index]}' {rule}")

    def numbers(
        self,
        unit: str,
        *,
        head: bool = False,
        file_unit: str | None = None,
        unit_option: str = "unit",
        example: str | None = None,
        refuse_codes: bool = True,
    ) -> Array:
        """The entries in `unit`, from `file_unit` or else the unit that the file states.

        With neither, a ratio (unit "-") stays as it is; anything else is an error that names
        `unit_option`. With `head`, a length of water stands for a pressure.
        """
        values, own_units = self.as_written()
        if refuse_codes and np.ptp(values):
            coded = gap_codes(values, 9.99) & (values <= -999)
            self.require(~coded, "looks like a logger's code for a gap; correct or remove it")
        given = file_unit or self.unit or ("-" if unit == "-" else None)
        if given is None and not all(own_units):
            raise InputError(
                f"{self.path}: {self.label} has no unit; add it to the header in brackets, "
                f"or give it with, for example, {option(unit_option, example or unit)}"
            )
        units = np.array([own or given for own in own_units])
        try:
            for each in set(units.tolist()):
                values[units == each] = convert(values[units == each], each, unit, head=head)
        except InputError as error:
            raise InputError(
                f"{self.path}, {self.label}: {error}; set it with {option(unit_option)}"
            ) from None
        if file_unit and self.unit and not _same_unit(file_unit, self.unit):
            warn(f"{self.path}: {self.label} is read in {file_unit} as asked, not in {self.unit}")
        if given and given.startswith("0") and (own := next(filter(None, own_units), None)):
            warn(f"{self.path}: {self.label} is read in {own} where a cell says so, not in {given}")
        self.require(np.isfinite(values), "is too large a number; correct it")
        return values

    def seconds(
        self,
        *,
        time_unit: str | None = None,
        start: date | str | None = None,
        date_order: str | None = None,
    ) -> Array:
        """Times in seconds. Dates and clock times count from `start`, or from the first row."""
        return self.timeline(time_unit, start, date_order)[0]

    def timeline(
        self,
        time_unit: str | None = None,
        start: date | str | None = None,
        date_order: str | None = None,
        time_zone: str | None = None,
    ) -> tuple[Array, datetime | None]:
        """Like `seconds`, with the date of time zero if the column holds dates."""
        if self.holds_clock_times:
            return self._clock_seconds(time_unit, start), None
        if not self.holds_dates or (time_unit and self._texts(1)[0].isdigit()):
            if start is not None:
                raise InputError(
                    f"{self.path}: {self.label} holds numbers, not dates; write them as dates, "
                    f"or remove {option('start')}"
                )
            times = self.numbers("s", file_unit=time_unit, unit_option="time_unit", example="h")
            return times, None
        places = [f"{self.path}, line {line}" for line in self.lines]
        spelling = self.unit or "".join(_DATE_FORMAT.findall(self.header))
        stated = "".join(dict.fromkeys(re.findall("[ymd]", spelling.lower())))
        order = date_order or (stated if len(stated) == 3 else None)
        dates = read_dates(self._texts(), places, order, time_zone)
        origin, place = dates[0], f"{self.path}: {option('start')}"
        if start is not None:
            origin = read_dates([str(start)], [place], order, time_zone)[0]
            with in_context(place):
                origin = origin if time_zone else in_zone_of(origin, dates)
        return np.array([(moment - origin).total_seconds() for moment in dates]), origin

    def _clock_seconds(self, time_unit: str | None, start: date | str | None) -> Array:
        texts = self._texts()
        times = np.array([clock_seconds(text) for text in texts], dtype=float)
        self.require(~np.isnan(times), "is not a time; write it like 13:30:00")
        origin = times[0] if start is None else clock_seconds(str(start))
        if origin is None:
            raise InputError(
                f"{self.path}: {self.label} holds no dates; give a time, as in "
                f"{option('start', '13:30:00')}"
            )
        if any(text.count(":") > 1 or text[-1] in "mM." for text in texts):
            return times - origin
        leading = (time_unit or self.unit or " ")[0].lower()
        if leading not in "hm":
            raise self.fault(
                0,
                f"'{texts[0]}' could be hours:minutes or minutes:seconds; "
                f"set {option('time_unit')} to h or min",
            )
        return (times - origin) / (60 if leading == "m" else 1)

    def _texts(self, count: int | None = None) -> list[str]:
        return [text_of(cell) for cell in self.cells[:count]]

    def as_written(self) -> tuple[Array, list[str | None]]:
        """The numbers, and the unit that each cell may give its own."""
        readings = []
        for index, cell in enumerate(self.cells):
            if not (reading := read_number(cell)):
                cause = "has no value" if is_missing(cell) else f"'{cell:.40}' is not a number"
                raise self.fault(index, f"{cause}; correct it, or start the line with # to skip it")
            readings.append(reading)
        marks = {self.decimal} if self.decimal else decimal_marks(readings)
        values = np.empty(len(readings))
        for index, (meanings, _) in enumerate(readings):
            if self.decimal and self.decimal not in meanings:
                raise self.fault(
                    index,
                    f"'{self.cells[index]}' does not have the decimal mark '{self.decimal}'; "
                    f"correct it, or {option('decimal')}",
                )
            if len(set(meanings.values())) == 1:
                values[index] = next(iter(meanings.values()))
            else:
                marks = marks or self.table_marks()
                values[index] = meanings[self._settle(index, meanings, marks)]
        return values, [reading.unit for reading in readings]

    def _settle(self, index: int, meanings: dict[str, float], marks: set[str]) -> str:
        """The decimal mark of a number such as 1,234. Nothing in doubt, a point is decimal."""
        if len(marks) == 1:
            return next(iter(marks))
        if not marks and "," not in str(self.cells[index]):
            return "."
        raise self.fault(
            index,
            f"'{self.cells[index]}' could be {meanings['.']:g} or {meanings[',']:g}; "
            f"set {option('decimal')} to point or comma",
        )


def _same_unit(first: str, second: str) -> bool:
    return is_convertible(first, second) and math.isclose(convert(1.0, first, second), 1.0)
