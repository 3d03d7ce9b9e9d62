"""Every row of the verification table."""

import pytest

from verification import all_cases
from verification.table import format_row

CASES = [
    pytest.param(case, id=name, marks=[pytest.mark.slow] if case.slow else [])
    for name, case in all_cases().items()
]


@pytest.mark.parametrize("case", CASES)
def test_rows_meet_their_tolerances_unless_the_table_says_why_not(case):
    rows = list(case.function())
    wrong = [format_row(case.name, row) for row in rows if row.met == bool(row.known_miss)]
    assert rows
    assert not wrong, "".join(wrong)
