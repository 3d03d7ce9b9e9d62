"""Every row of the verification table."""

import pytest

from verification import all_cases
from verification.table import format_row

CASES = [
    pytest.param(case, id=name, marks=[pytest.mark.slow] if case.slow else [])
    for name, case in all_cases().items()
]


@pytest.mark.parametrize("case", CASES)
def test_rows_meet_their_tolerances_or_miss_by_as_much_as_is_known(case):
    rows = list(case.function())
    wrong = [format_row(case.name, row) for row in rows if not row.as_expected]
    assert rows
    assert not wrong, "".join(wrong)
