import pytest

import unsat_fenicsx as uf

LAYERS = """
format = 1
title = "Two layers"
mesh = { geometry = "column", parameters = { layers = 2, width = 0.6, cells_x = 2, cells_y = 4 } }
physics.mode = "drained"
soils.layer_1.void_ratio = 0.5
soils.layer_1.mechanical = { model = "linear-elastic", youngs_modulus = 1e4, poissons_ratio = 0.2 }
soils.layer_2.void_ratio = 1.0
soils.layer_2.mechanical = { model = "linear-elastic", youngs_modulus = 2e4, poissons_ratio = 0.4 }
conditions = [{ type = "roller", on = ["sides", "bottom"] }]
probes.load = { quantity = "pressure", on = "top" }
output.report = false

[[stages]]
duration = 10
steps = 4
outputs = 2
conditions = [{ type = "pressure", on = "top", value = { start = 0, end = 12 } }]
"""


@pytest.fixture
def layers_file(tmp_path):
    """An oedometer test on two elastic layers, whose solution the elements hold exactly."""
    path = tmp_path / "layers.toml"
    path.write_text(LAYERS)
    return path


@pytest.fixture
def layers(layers_file):
    return lambda **changes: uf.Case.read(
        layers_file, {key.replace("__", "."): value for key, value in changes.items()}
    )
