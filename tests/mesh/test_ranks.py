from pathlib import Path

import pytest
from mpi_helper import run_cli, run_script


@pytest.mark.parametrize("ranks", [pytest.param(2, marks=pytest.mark.slow), 3])
def test_parts_agree_with_the_whole(ranks, tmp_path):
    printed = run_script(ranks, Path(__file__).with_name("on_ranks.py"), tmp_path, timeout=60)
    assert printed.strip() == f"checked on {ranks}"


def test_command_works_and_prints_once(tmp_path):
    done = run_cli(2, "mesh", "sample", "sample.xdmf", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("32 quadrilateral cells") == 1
