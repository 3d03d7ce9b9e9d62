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
@pytest.mark.parametrize(
    "name", ["root_uptake", "temperature", "absolute_flux", "pond", "from_a_result"]
)
def test_a_demo_prints_the_same_on_one_rank_and_on_two(name):
    def printed(ranks):
        text = run_script(ranks, DEMOS / f"{name}.py", timeout=400)
        return np.unique([float(x) for x in re.findall(r"\d+\.\d+(?:e-\d+)?", text)])

    alone = printed(1)
    assert len(alone) > 1
    assert printed(2) == pytest.approx(alone, rel=1e-3)


@pytest.mark.slow
def test_the_pages_examples_meet_their_closed_forms():
    """10 kPa drives water through two layers and a liner in series; or up a column."""
    names = {}
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    exec("\n".join(blocks), names)
    pressure, mesh = names["pressure"], names["mesh"]
    assert pressure.function_space.mesh is mesh
    flux = (10 / 9.81) / (1 / 1e-6 + 1 / 1e-7 + 1 / 5e-7)
    x = pressure.function_space.tabulate_dof_coordinates()[:, 0]
    assert pressure.x.array == pytest.approx(
        10 - 9.81 * flux * np.interp(x, [0, 1, 2], [0, 1e6, 1.1e7])
    )
    assert names["result"].function("saturation").x.array == pytest.approx(1)
    assert unsat.jacobian_error(names["case"], steps=1) < 1e-5

    top = names["drained"].function("water_pressure").x.array.min()
    assert top == pytest.approx(10 / np.cosh(np.sqrt(1e-8 * 9.81 / 1e-6)), rel=1e-4)
    speed = 1e-6 * 10 / 9.81 / 0.375
    assert names["age"].x.array.max() == pytest.approx(1 / speed)
    # Danckwerts's reactor, with dispersion and decay.
    peclet = 1 / 0.05
    root = np.sqrt(1 + 4 * 3e-6 / speed / peclet)
    surviving = 4 * root * np.exp(peclet * (1 - root) / 2) / (1 + root) ** 2
    leaving = -names["spread"].history["leaving"][-1]
    assert leaving == pytest.approx(surviving * speed * 0.375 * 0.1, rel=5e-3)
