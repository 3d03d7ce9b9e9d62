"""A water table along a polyline."""

import numpy as np
import pytest
from small_cases import SILT

import unsat_fenicsx as unsat
from unsat_fenicsx.conditions import Reservoir, WaterTable

POINTS = [[1, 3], ["300 cm", 1]]
PLACES = {"beyond": (0, 0), "between": (2, 1), "above": (4, 4)}
HEADS = {"beyond": 3, "between": 2 - 1, "above": 1 - 4}


def block(**tables):
    return unsat.Case(
        mesh={
            "geometry": "column",
            "parameters": {"width": 4, "height": 4, "cells_x": 4, "cells_y": 4},
        },
        physics={"mode": "flow", "gravity": True},
        soils={"soil": SILT},
        probes={name: {"quantity": "water_pressure", "at": at} for name, at in PLACES.items()},
        **tables,
    )


@pytest.mark.parametrize("row", [0, -1], ids=["initial state", "condition"])
def test_pressure_is_hydrostatic_under_each_point_of_the_line(row):
    held = [WaterTable(on="soil", level=POINTS[::-1])] if row else []
    case = block(
        initial={"water_table": 2 if row else POINTS},
        stages=[{"duration": 1, "steps": 1, "conditions": held}],
    )
    result = unsat.run(case)
    for name, head in HEADS.items():
        assert result.history[name][row] == pytest.approx(9.81 * head)
    assert unsat.Case.from_table(result.summary["case"]).initial.water_table == (
        2 if row else ((1, 3), (3, 1))
    )


def test_points_may_be_an_array():
    assert unsat.Initial(water_table=np.array([[0, 1], [2, 3]])).water_table == ((0, 1), (2, 3))


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([[0, 1]], "two or more points"),
        ([0, 1], "two or more points"),
        ([[0, 1, 2], [1, 1, 2]], "two or more points"),
        ([[0, 1], [1, float("nan")]], "two or more points"),
        ([[0, 1], [5, 2], [3, 2], [9, 0]], "two heights near x = 3"),
        ([[0, 1], [1, "2 kPa"]], "wrong unit"),
    ],
)
def test_bad_polylines_are_refused(points, message):
    with pytest.raises(unsat.InputError, match=f"water_table: .*{message}"):
        unsat.Initial(water_table=points)
    with pytest.raises(unsat.InputError, match=f"level: .*{message}"):
        WaterTable(on="left", level=points)


def test_open_water_is_level():
    with pytest.raises(unsat.InputError, match="must be a finite number"):
        Reservoir(on="left", level=POINTS)
