"""The introductory script."""

import re
import runpy

import pytest

from verification.running import ROOT


def test_it_starts_from_hydrostatic_suction_settles_and_is_wetted(capsys):
    runpy.run_path(str(ROOT / "demos" / "first_analysis.py"))
    days = re.findall(r"settlement +(\S+) mm, suction +(\S+) kPa", capsys.readouterr().out)
    start, loaded, wetted = ([float(x) for x in day] for day in days)
    assert start == pytest.approx([0, 7 * 9.81], abs=0.05)
    # Less than if the load covered all 10 m: q H / M, with M = 13.46 MPa.
    assert 0 < loaded[0] < 74.3
    assert wetted[1] < loaded[1]
