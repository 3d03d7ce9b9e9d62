"""What the demos and the manual's page rely on."""

import ast
import re

import numpy as np
import pytest
from extension_demos import DEMOS
from mpi_helper import run_script

import unsat_fenicsx as unsat

PAGE = DEMOS.parents[1] / "docs" / "extending.md"


@pytest.mark.parametrize("path", sorted(DEMOS.rglob("*.py")), ids=lambda path: path.stem)
def test_a_demo_is_short_and_imports_only_public_modules(path):
    source = path.read_text()
    assert len(source.splitlines()) <= 80
    nodes = [x for x in ast.walk(ast.parse(source)) if isinstance(x, ast.ImportFrom)]
    ours = [x.module for x in nodes if x.module.startswith("unsat_fenicsx")]
    assert all(re.fullmatch(r"unsat_fenicsx(\.laws|\.conditions|\.lab)?", x) for x in ours)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["root_uptake", "temperature", "absolute_flux"])
def test_a_demo_prints_the_same_on_one_rank_and_on_two(name):
    def printed(ranks):
        text = run_script(ranks, DEMOS / f"{name}.py", timeout=400)
        return np.unique([float(x) for x in re.findall(r"\d+\.\d+(?:e-\d+)?", text)])

    alone = printed(1)
    assert len(alone) > 1
    assert printed(2) == pytest.approx(alone, rel=1e-3)


def test_the_page_solves_a_leaky_boundary_on_a_users_own_mesh():
    """The page's code: 10 kPa drives water through 2 m of soil and a liner, in series."""
    names = {}
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    exec("\n".join(blocks), names)
    pressure, mesh = names["pressure"], names["mesh"]
    assert pressure.function_space.mesh is mesh
    flux = (10 / 9.81) / (2 / 1e-6 + 1 / 5e-7)
    x = pressure.function_space.tabulate_dof_coordinates()[:, 0]
    assert pressure.x.array == pytest.approx(10 - 9.81 * flux / 1e-6 * x, rel=1e-6)
    assert names["result"].function("saturation").x.array == pytest.approx(1)
    assert unsat.jacobian_error(names["case"], steps=1) < 1e-5
