"""Results are safe to open, and never replace earlier ones unasked."""

import numpy as np
import pytest

from unsat_fenicsx.errors import AnalysisError, InputError
from unsat_fenicsx.files.writing import claim_folder, csv_line, write_atomically


def test_cells():
    cells = ["=1+1", 'a,"b"', np.float64(-1 / 3), np.int64(7), None, np.nan, -0.0]
    assert csv_line(cells) == '\'=1+1,"a,""b""",-0.3333333333,7,,nan,0\n'


def test_only_owned_files_are_replaced(tmp_path):
    folder = claim_folder(tmp_path / "a [1]" / "b", False, ["*.csv"])
    for name in ("history.csv", "notes.txt"):
        write_atomically(folder / name, "kept")
    with pytest.raises(InputError, match="--overwrite"):
        claim_folder(folder, False, ["*.csv"])
    assert (folder / "history.csv").read_text() == "kept"
    claim_folder(folder, True, ["*.csv"])
    assert [path.name for path in folder.iterdir()] == ["notes.txt"]
    with pytest.raises(InputError, match="a file has that name"):
        claim_folder(folder / "notes.txt", True, [])
    with pytest.raises(AnalysisError, match="cannot be written"):
        write_atomically(folder / "missing" / "x.csv", "")
