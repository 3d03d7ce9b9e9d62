import numpy as np
import pytest

import unsat_fenicsx as unsat
from unsat_fenicsx.conditions import Pressure
from unsat_fenicsx.conditions.curves import Schedule


@pytest.mark.parametrize("seed", range(5))
def test_stepwise_values_keep_their_integral_over_any_steps(seed):
    random = np.random.default_rng(seed)
    times, values = np.r_[0, np.sort(random.uniform(0, 9, 6))], random.uniform(0, 5, 7)
    schedule = Schedule(
        unsat.Table(times=times.tolist(), values=values.tolist(), interpolation="step"), 10
    )
    edges = np.r_[0, np.sort(random.uniform(0, 10, 4)), 10]
    means = [schedule.over(*edges[i : i + 2]) for i in range(5)]
    assert np.diff(edges) @ means == pytest.approx(np.diff(np.r_[times, 10]) @ values)


def test_breaks_are_where_a_value_turns_or_jumps():
    rows = {"times": [0, 1, 2, 3], "values": [0, 1, 2, 2]}
    assert Schedule(unsat.Table(**rows), 5).breaks().tolist() == [0, 2]
    assert Schedule(unsat.Table(**rows, interpolation="step"), 5).breaks().tolist() == [1, 2]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"start": 0, "ende": 1}, "did you mean 'end'?"),
        ({"start": 0, "end": "1 m"}, "wrong unit"),
        ({"times": [0, 0], "values": [1, 2]}, "times must increase"),
        ({"times": [0], "values": [1, 2]}, "1 times but 2 values"),
        ({"file": "absent.csv"}, "absent.csv"),
        ([1, 2], "must be a finite number"),
        (True, "expected a number"),
        ({"start": True, "end": 1}, "expected a number"),
        (float("nan"), "must be a finite number"),
        (None, "must be a finite number"),
    ],
)
def test_bad_values_are_refused(value, message):
    with pytest.raises(unsat.InputError) as caught:
        Pressure(on="top", value=value)
    assert message in str(caught.value)


def test_terms_are_removed_and_replaced_by_name():
    def my_flow(s, test): ...

    changed = unsat.WATER.replacing("water_flow", my_flow)
    assert [term.__name__ for term in changed.terms] == ["water_storage", "my_flow"]
    with pytest.raises(unsat.InputError, match="did you mean 'water_flow'"):
        unsat.WATER.without("waterflow")
