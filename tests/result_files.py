"""Read a results folder without the package's help."""

import csv
import json
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

TYPES = {"Float32": "<f4", "Float64": "<f8", "Int32": "<i4", "UInt8": "u1"}
EMBANKMENT = Path(__file__).parent / "survival" / "embankment.toml"


@dataclass
class Frame:
    """One time of a series. Point arrays are given cell by cell: cell, node, component."""

    time: float
    arrays: dict

    def __getitem__(self, name):
        return self.arrays[name]


def read_piece(path):
    head, _, rest = path.read_bytes().partition(b'<AppendedData encoding="raw">_')
    (piece,) = ElementTree.fromstring(head + b"</VTKFile>").iter("Piece")

    def section(tag):
        arrays = {}
        for array in piece.find(tag):
            start = int(array.get("offset")) + 8
            size = int.from_bytes(rest[start - 8 : start], "little")
            values = np.frombuffer(rest[start : start + size], TYPES[array.get("type")])
            arrays[array.get("Name")] = values.reshape(-1, int(array.get("NumberOfComponents")))
        return arrays

    cells = section("Cells")
    nodes = cells["connectivity"].reshape(int(piece.get("NumberOfCells")), -1)
    at_points = section("Points") | section("PointData")
    return (
        {x: at_points[x][nodes] for x in at_points} | section("CellData") | {"type": cells["types"]}
    )


def read_frames(series):
    """The frames of a .pvd file, with the cells in an order that the ranks do not affect."""
    frames = []
    for entry in ElementTree.parse(series).iter("DataSet"):
        path = series.parent / entry.get("file")
        paths = [path]
        if path.suffix == ".pvtu":
            paths = [path.parent / x.get("Source") for x in ElementTree.parse(path).iter("Piece")]
        pieces = [read_piece(x) for x in paths]
        arrays = {name: np.concatenate([x[name] for x in pieces]) for name in pieces[0]}
        order = np.lexsort(arrays["points"].mean(axis=1).round(7).T)
        frames.append(Frame(float(entry.get("timestep")), {k: x[order] for k, x in arrays.items()}))
    return frames


def read_csv(path):
    with open(path, newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    return header, np.array([[float(x or "nan") for x in row] for row in rows])


def read_summary(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_same_results(folder, expected):
    """Every row and frame is there once, to 1e-6 of its column's or array's greatest value."""
    for table in expected.glob("*.csv"):
        (header, rows), (wanted_header, wanted) = read_csv(folder / table.name), read_csv(table)
        assert (header, rows.shape) == (wanted_header, wanted.shape)
        scale = np.nanmax(abs(wanted), axis=0)
        np.testing.assert_allclose(rows / scale, wanted / scale, rtol=0, atol=1e-6)
    frames = read_frames(folder / "fields.pvd")
    for frame, wanted in zip(frames, read_frames(expected / "fields.pvd"), strict=True):
        assert frame.time == wanted.time
        for name, array in wanted.arrays.items():
            slack = 1e-6 * abs(array).max() + 1e-12
            np.testing.assert_allclose(frame[name], array, rtol=0, atol=slack, err_msg=name)
    assert len({path.name[:10] for path in folder.glob("fields/step_*")}) == len(frames)
    summary, wanted = read_summary(folder), read_summary(expected)
    assert (summary["status"], summary["steps"]) == ("completed", wanted["steps"])
    for key, amount in wanted["balances"]["water"].items():
        np.testing.assert_allclose(summary["balances"]["water"][key], amount, rtol=1e-6)
    assert summary["water_balance_error"] < 1e-8
    assert not [*folder.rglob("*.partial")]
