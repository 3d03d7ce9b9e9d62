"""A column's readings, told from its blanks and its codes."""

from typing import NamedTuple

import numpy as np

from unsat_fenicsx.files.cells import Cell, is_missing, read_number, text_of
from unsat_fenicsx.files.columns import Array, Column, gap_codes
from unsat_fenicsx.files.messages import option
from unsat_fenicsx.series.remarks import Mask, Remark, quoted
from unsat_fenicsx.series.source import Codes, Source

_HUMIDITY_OVERSHOOT = 1.1
"""The most that a sensor reads in fog. EnergyPlus's weather files allow the same."""


class Values(NamedTuple):
    """A value for each row, or NaN."""

    numbers: Array
    gaps: dict[int, str]
    """Why a line has no value."""
    remarks: list[Remark]


def read_values(column: Column, source: Source, unit: str, head: bool, amount: bool) -> Values:
    """The readings in `unit`. An `amount`, such as rain, cannot be negative."""
    zero, named = _holding(column, source.trace), _holding(column, source.missing)
    blank = (named | np.array([is_missing(cell) for cell in column.cells])) & ~zero
    text = np.array([not read_number(cell) for cell in column.cells]) & ~blank & ~zero
    given = ~(zero | blank | text)
    written, numbers = np.full((2, len(given)), np.nan)
    if given.any():
        rows = column.on_lines(np.array(column.lines)[given].tolist())
        written[given] = rows.as_written()[0]
        example = "degC" if unit == "K" else None
        numbers[given] = rows.numbers(
            unit, head=head, file_unit=source.unit, example=example, refuse_codes=False
        )
    written[zero] = numbers[zero] = 0.0
    guessing = source.missing != ()
    coded = guessing & gap_codes(written, 9.99) & (abs(written) >= 999) & ((written < 0) | amount)
    negative = amount & (written < 0) & ~coded
    doubtful = guessing & gap_codes(written, 2) & ~coded & ~negative
    numbers[coded | negative] = np.nan
    remedy = (
        f"correct it or, if it is a code, list it in {option('trace')} to read it as zero, "
        f"or in {option('missing')} to read it as a gap"
    )
    gaps = quoted(column, blank, "marks a gap")
    gaps |= quoted(column, coded, "looks like a logger's code for a gap (if not, set missing = [])")
    remarks = [
        Remark(quoted(column, text, "is not a number"), remedy, refuses=True),
        Remark(quoted(column, negative, "is negative, but an amount"), remedy, refuses=True),
        Remark(
            quoted(column, doubtful, "may be a code for a gap, but is read as a value"),
            f"list any codes in {option('missing')}, or set it to [] if there are none",
        ),
    ]
    return Values(numbers, gaps, remarks)


def as_humidity(column: Column, numbers: Array, source: Source) -> tuple[Array, list[Remark]]:
    """Relative humidities up to 1, with NaN for those that no air has."""
    impossible = (numbers == 0) | (numbers > _HUMIDITY_OVERSHOOT + 1e-9)
    capped = (numbers > 1) & ~impossible
    remedy = f"correct it, or list it in {option('missing')} to read it as a gap"
    if not (source.unit or column.unit):
        remedy = f"if it is a percentage, give {option('unit', '%')}; or else {remedy}"
    cause = f"is not a relative humidity above 0 and up to {_HUMIDITY_OVERSHOOT:.0%}"
    remarks = [
        Remark(quoted(column, impossible, cause), remedy, refuses=True),
        Remark(quoted(column, capped, "is above 100%"), "it is read as 100%, which is saturation"),
    ]
    return np.where(impossible, np.nan, np.minimum(numbers, 1.0)), remarks


def _holding(column: Column, codes: Codes | None) -> Mask:
    listed = codes if isinstance(codes, tuple) else () if codes is None else (codes,)
    wanted = {meaning for code in listed for meaning in _meanings(code)}
    found = {cell: not wanted.isdisjoint(_meanings(cell)) for cell in set(column.cells) if wanted}
    return np.array([found.get(cell, False) for cell in column.cells])


def _meanings(cell: Cell) -> set[Cell]:
    """So that -999 is also "-999.0" and "-999,0", and "T" also "t"."""
    reading = read_number(cell)
    return {text_of(cell).casefold(), *(reading.values.values() if reading else ())}
