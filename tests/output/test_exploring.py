"""The report's fields and curves: their data, and the page at work in a browser."""

import base64
import json
import re
import shutil
import weakref
from datetime import datetime

import numpy as np
import pytest
from browser import ask, needs_chromium
from mpi_helper import run_cli

import unsat_fenicsx as uf
from unsat_fenicsx.output.vtu import Piece
from unsat_fenicsx.viewing import explorer
from unsat_fenicsx.viewing.cells import SHAPES
from unsat_fenicsx.viewing.curves import curves
from unsat_fenicsx.viewing.frame import Frame
from unsat_fenicsx.viewing.levels import colour_levels
from unsat_fenicsx.viewing.overview import extremes, safety
from unsat_fenicsx.viewing.skin import Skin
from unsat_fenicsx.viewing.tables import Tables
from unsat_fenicsx.viewing.timeline import Timeline

SLOW = pytest.mark.slow
MARKUP = "</script><b>&amp;%{x}"
SUMMARY = {
    "time": 1000.0,
    "case": {
        "stages": [{"duration": 1000.0}],
        "physics": {"gravity": True},
        "output": {"window": {}},
    },
}


def data_of(folder):
    page = (folder / "report.html").read_text()
    return json.loads(re.search('id="data">(.*?)</script>', page)[1])


def unpacked(array):
    values = np.frombuffer(base64.b64decode(array["bytes"]), array["type"])
    return (values + array["offset"]) * array["step"] if "step" in array else values


def lattice(shape, count):
    """A unit square or cube of cells that share no nodes."""
    corners = np.indices([count] * shape.dimension).reshape(shape.dimension, -1).T
    points = (corners[:, None] + shape.nodes).reshape(-1, shape.dimension) / count
    return points, np.arange(len(points)).reshape(len(corners), -1)


def test_even_colour_levels_are_round():
    assert colour_levels([np.linspace(3, 97, 500)]) == pytest.approx(np.arange(0, 101, 10))
    assert colour_levels([np.linspace(0, 1e-15, 9)]) * 1e16 == pytest.approx(np.arange(11))


@pytest.mark.parametrize(
    "other", [np.linspace(0, 900, 5000), np.full(5000, -300.0), np.array([700.0])]
)
def test_neither_a_stiff_soil_nor_a_peak_takes_over_the_colours(other):
    soft = np.linspace(20, 45, 500)
    for soils in [[soft, other], *[[np.r_[soft, other]]] * (len(other) == 1)]:
        levels = colour_levels(soils)
        assert len(set(np.digitize(soft, levels))) >= 5
        assert levels[0] <= min(20, other.min()) <= max(45, other.max()) <= levels[-1]


def test_time_is_logarithmic_for_curves_that_change_early():
    times, timeline = np.r_[0, np.geomspace(0.01, 1000, 60)], Timeline(SUMMARY)
    assert timeline.axis_for(times, np.exp(-times / 10)) == "log"
    assert timeline.axis_for(times, np.sqrt(times)) == "linear"
    assert timeline.axis_for(times, 1.0 * (times > 0)) == "linear"


def test_a_long_history_is_thinned_but_keeps_its_peaks():
    times = np.linspace(0, 1000, 50_001)
    values = np.where(times < 100, np.nan, np.sin(times))
    values[[23_456, 34_567]] = 7, -9
    run = Tables(SUMMARY, {"time": times, "x": values}, {"x": "m"}, {}, {})
    (trace,) = curves({"": run})["charts"][0]["traces"]
    known = [x for x in trace["y"] if x is not None]
    assert (len(known) < 1300, min(known), max(known), trace["x"][-1]) == (True, -9, 7, 1000)


def test_the_least_factor_of_safety_needs_no_probe():
    summary = SUMMARY | {"factors_of_safety": [[10, 1.5], [600, 1.234], [1000, 1.3]]}
    assert [*safety(Tables(summary, {}, {}, {}, {}))] == [
        ("Least factor of safety", "1.23", "10 min")
    ]


def test_a_search_that_ends_at_its_limit_gives_a_bound():
    summary = SUMMARY | {"factors_of_safety": [[10, 20.0], [20, None]], "highest_factor_sought": 20}
    assert next(safety(Tables(summary, {}, {}, {}, {})))[1] == "20 or more"


def line_run(values):
    """It has a profile at the start, and a history that goes on."""
    positions = np.linspace((0, 0), (1, 0), len(values))
    line = {"time": np.zeros(1), "position": positions, "value": np.array([values])}
    return Tables(SUMMARY, {"time": np.array([0, 600.0])}, {}, {"q": line}, {"q": "kPa"})


def test_an_earlier_profile_is_not_called_final():
    assert "<td>not recorded; 3 to 5 at start</td>" in next(extremes(line_run([3.0, 5.0])))


def test_a_profile_does_not_bridge_missing_soil():
    values = np.where(abs(np.arange(41) - 20) < 14, np.nan, 1.0)
    (trace,) = curves({"": line_run(values)})["charts"][0]["traces"]
    assert (trace["y"].count(None), trace["sparse"]) == (27, False)


def test_a_run_keeps_its_name_beside_one_that_never_started():
    empty = Tables(SUMMARY | {"time": 0.0}, {"time": np.zeros(0)}, {}, {}, {})
    (trace,) = curves({"a": empty, "b": line_run([3.0, 5.0])})["charts"][0]["traces"]
    assert (trace["name"], trace["run"]) == ("b, start", 1)


def test_a_cube_shows_its_faces_and_edges():
    points, cells = lattice(SHAPES["hexahedron"], 3)
    skin = Skin(SHAPES["hexahedron"], points, cells)
    sides, outline = skin.sides(np.ones(27))
    assert (len(skin.faces), len(sides), len(outline)) == (6 * 9, 6 * 9 * 2, 12 * 3)


def test_the_fields_of_a_large_model_stay_within_their_budget(monkeypatch):
    monkeypatch.setattr(explorer, "BUDGET", 40_000)
    monkeypatch.setattr(explorer, "MOST_TIMES", 5)
    shape = SHAPES["quadrilateral"]
    points, cells = lattice(shape, 60)
    arrays = {"water_pressure": points @ [3, 4], "other": points[:, 0]}
    piece = Piece(shape.vtk_type, points, cells, arrays, {"soil": np.ones(len(cells), int)})
    sources = [lambda time=time: Frame(time, [piece.arrays()]) for time in range(0, 1001, 50)]
    data = explorer.explorer(sources, SUMMARY, ["water_pressure"], {})
    assert len(json.dumps(data)) < 40_000 * 2 * 4 / 3
    assert all(x in data["cuts"] for x in ("thinned", "main quantities", "5 of the 21"))
    x, y = map(unpacked, data["meshes"][0]["points"])
    assert (x.min(), x.max(), y.min(), y.max()) == (0, 1, 0, 1)
    shown = unpacked(data["frames"][-1]["fields"]["water_pressure"])
    assert shown == pytest.approx(3 * x + 4 * y, abs=1e-4)


def test_one_frame_at_a_time_is_in_memory():
    shape, alive, counts = SHAPES["quadrilateral"], weakref.WeakValueDictionary(), []
    points, cells = lattice(shape, 2)
    arrays = {"displacement": np.ones((len(points), 3)), "void_ratio": points[:, 0]}
    piece = Piece(shape.vtk_type, points, cells, arrays, {"soil": np.ones(len(cells), int)})

    def source():
        counts.append(len(alive))
        alive[len(counts)] = frame = Frame(0.0, [piece.arrays()])
        return frame

    explorer.explorer([source] * 10, SUMMARY, [], {})
    assert max(counts) == 1  # the one that is being replaced


@SLOW
def test_frames_survive_resuming_on_other_ranks_and_the_loss_of_files(layers_file, tmp_path):
    stage = "{duration=1, steps=1, conditions=[{type='pressure', on='all', value=5}]"
    command = ["run", layers_file, "--out", tmp_path, "--resume", "--set=output.report=true"]
    stages = [stage + "}", stage + ", deactivate=['layer_2']}"]
    for ranks, count, fields in ((1, 1, "true"), (2, 2, "false")):
        changes = [f"--set=stages=[{', '.join(stages[:count])}]", f"--set=output.fields={fields}"]
        done = run_cli(ranks, *command, *changes)
        assert done.returncode == 0, done.stderr
    data = data_of(tmp_path)["fields"]
    tops = [unpacked(data["meshes"][x["mesh"]]["points"][1]).max() for x in data["frames"]]
    assert tops == [1, 1, 0.5]
    shutil.rmtree(tmp_path / "fields")
    assert run_cli(1, *command, *changes).returncode == 0
    assert data_of(tmp_path)["fields"]["cuts"] == "It shows 1 of the 3 output times."


@SLOW
def test_searches_for_safety_outlive_a_resume_and_leave_no_strain(layers, tmp_path):
    strength = {"model": "mohr-coulomb", "cohesion": 9, "friction_angle": 0}
    case = layers(**{f"soils__layer_1__mechanical__{key}": x for key, x in strength.items()})
    pressed = [[{"type": "pressure", "on": "top", "value": x}] for x in (12, 6)]
    stages = [{"duration": 1, "steps": 1, "safety": True, "conditions": x} for x in pressed]
    loose = [{"type": "roller", "on": ["left", "bottom"]}]
    for count in (1, 2):
        uf.run(case.replace(conditions=loose, stages=stages[:count]), tmp_path, resume=True)
    (first, low), (second, high) = uf.load(tmp_path).summary["factors_of_safety"]
    assert (first, second, high / low) == (1, 2, pytest.approx(2, rel=0.03))
    assert low >= 0.99 * 2 * 9 / 12  # the elastic cap can only confine it
    strains = uf.load(tmp_path).probe("strain_yy", at=(0.3, 0.1))["value"]
    assert strains[1] == pytest.approx(12 * (1 - 0.2**2) / 1e4, rel=0.2)
    assert strains[2] == pytest.approx(strains[1] / 2, rel=1e-5)


def rising_water(layers, folder, **changes):
    """Steady flow upward, through a column whose head falls linearly to 0.4 m at the top."""
    (folder / "base.csv").write_text("date,pw (kPa)\n2021-03-01,3.924\n2021-03-05,11.772\n")
    permeable = {"model": "constant", "saturated": 1e-6}
    held = [("bottom", {"file": str(folder / "base.csv")}), ("top", -0.6 * 9.81)]
    conditions = [{"type": "water-pressure", "on": on, "value": x} for on, x in held]
    flowing = {"duration": "4 day", "steps": 2, "outputs": 2, "conditions": conditions}
    case = layers(
        title=MARKUP,
        physics={"mode": "water", "gravity": True},
        initial={"water_table": 0.4},
        soils__layer_1__water_permeability=permeable,
        soils__layer_2__water_permeability=permeable,
        stages=[
            {"duration": "1 day", "steps": 1, "conditions": conditions[1:]},
            flowing | {"name": MARKUP, "steady": True},
        ],
        output={"report": True, "contours": ["head", "water_flux"]},
        **changes,
    )
    base = uf.Probe(quantity="head", at=[0] * (2 + bool(changes)))
    uf.run(case.replace(probes={MARKUP: base}), folder / "out")
    return folder / "out/report.html"


@SLOW
@needs_chromium
def test_the_controls_show_the_right_values(layers, tmp_path):
    script = """
    const plot = element("fields"), found = { title: document.querySelector("h1").textContent };
    const heights = (trace) => trace.y.filter((y) => y !== null);
    const traceOf = (colour) => plot.data.findLast((x) => x.line?.color === colour);
    found.times = [0, 2, 3].map((index) => {
      set("time", index);
      const { customdata, y0, dy } = plot.data[0], row = customdata.length >> 1;
      return [element("moment").textContent, y0 + row * dy,
        customdata[row][customdata[row].length >> 1], span(heights(traceOf("#0057d9")))];
    });
    found.label = plot.querySelector(".annotation-text").textContent;
    set("flow", true);
    found.arrow = ["x", "y"].map((name) => traceOf("#1d2730")[name].slice(0, 2));
    found.remark = element("remark").textContent;
    set("flow", false); set("mesh", true); set("deformed", true); set("magnify", 1000);
    found.top = span(heights(traceOf("#1d2730")))[1];
    set("deformed", false); set("quantity", "water_pressure"); set("colours", "view");
    await Plotly.relayout(plot, { "xaxis.range[0]": 0.1, "xaxis.range[1]": 0.2,
      "yaxis.range[0]": 0, "yaxis.range[1]": 0.1 });
    found.zoomed = span(...plot.data[0].customdata);
    const chart = document.querySelector(".chart");
    found.dates = chart.data[0].x;
    found.axis = chart.querySelector(".ytitle").textContent;
    for (const kind of ["log", "stages"]) { set("time-axis", kind); found[kind] = chart.data[0].x; }
    return found;"""
    page = rising_water(layers, tmp_path)
    found = ask(page, script)
    assert (found["title"], found["axis"]) == (MARKUP, f"{MARKUP} [m]")
    labels = ["2021-02-28", f"{MARKUP}, 2021-03-03", f"{MARKUP}, 2021-03-05"]
    for shown, label, base in zip(found["times"], labels, (0.4, 0.8, 1.2), strict=True):
        moment, height, head, phreatic = shown
        assert (moment, head) == (label, pytest.approx(base + (0.4 - base) * height, abs=1e-4))
        assert phreatic == pytest.approx([base / (0.6 + base)] * 2, abs=1e-4)
    assert found["label"] == "phreatic line"
    assert np.diff(found["arrow"])[1, 0] > 1000 * abs(np.diff(found["arrow"])[0, 0])
    assert "8e−7 m/s" in found["remark"]
    heave = uf.load(page.parent).probe("displacement_y", at=(0, 1))["value"][-1]
    assert found["top"] == pytest.approx(1 + 1000 * heave, abs=1e-4)
    assert found["zoomed"] == pytest.approx([9.81 * 1.02, 9.81 * 1.2], abs=0.05)
    days = [datetime.fromisoformat(x).day for x in found["dates"]]
    assert (days, found["log"], found["stages"]) == ([28, 1, 3, 5], [None, 1, 3, 5], [0, 1, 1.5, 2])


@SLOW
@needs_chromium
def test_a_solid_is_drawn_by_its_surface(layers, tmp_path):
    script = """set("flow", true); set("mesh", true);
    const [{ z, text, i }, ...lines] = element("fields").data;
    return [[...z], text.map(Number), i.length, lines.at(-1).z.filter((x) => x !== null)];"""
    page = rising_water(layers, tmp_path, mesh__parameters__thickness=0.4)
    heights, heads, triangles, phreatic = ask(page, script)
    assert heads == pytest.approx(1.2 - 0.8 * np.array(heights), abs=1e-3)
    assert triangles == 8 * 2 * (2 * 4 + 4 + 2)
    assert phreatic == pytest.approx([2 / 3] * len(phreatic), abs=1e-4)
