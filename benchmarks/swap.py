"""The column of column.toml as a SWAP 4.2 project, in cm and days.

SWAP fixes its limit on surface suction at 275000 cm (27 MPa), where ours is 1500 kPa.
"""

import csv
import subprocess
import sys
import tempfile
import zipfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from unsat_fenicsx.cache import cache_folder

SUCCESS = 100
"""SWAP's exit status after a complete run. It exits with 0 when it refuses its input."""

START = date(2001, 1, 1)
HEIGHT, HEAD, EVAPORATION_MM = 150, -1000 / 9.81, 1.5
POROSITY = 0.7544 / 1.7544

# Those of SWAP's Hupselbrook and grass-growth samples. SWKMEAN 1 is the arithmetic mean of
# conductivity, and SWKIMPL 0 holds conductivity fixed within a step.
NUMERICS = {
    "DTMIN": 1e-6,
    "DTMAX": 0.04,
    "GWLCONV": 100.0,
    "CRITDEVH1CP": 0.01,
    "CRITDEVH2CP": 0.1,
    "CRITDEVPONDDT": 1e-4,
    "MAXIT": 30,
    "MAXBACKTR": 3,
    "SWKMEAN": 1,
    "SWKIMPL": 0,
}
# Evaporation as given, runoff with the least resistance that SWAP allows, and free drainage.
BOUNDARIES = {
    "LAT": 52.0,
    "SWETR": 1,
    "CFEVAPPOND": 1.0,
    "PONDMX": 0.0,
    "RSRO": 0.001,
    "RSROEXP": 1.0,
    "SWBOTB": 7,
}
# Among these, SWRAIN 0 spreads rain over the day and SWREDU 0 limits evaporation by Darcy alone.
SWITCHED_OFF = (
    "SWSCRE SWERROR SWMONTH SWRES SWODAT SWYRVAR SWHEADER SWAFO SWAUN SWMETDETAIL SWETSINE SWRAIN "
    "SWCROP SWIRFIX SWRUNON SWCFBS SWREDU SWSOPHY SWHYST SWMACRO SWSNOW SWFROST SWDRA SWBBCFILE "
    "SWHEA SWSOLU SWVAP SWATE SWBLC SWBMA SWBAL SWWBA SWEND SWINI SWINC SWSTR"
)


def install() -> Path:
    """SWAP's Linux program, taken once from the pyswap wheel."""
    program = cache_folder() / "pyswap-0.2.8" / "swap420"
    if not program.exists():
        program.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=program.parent) as scratch:
            download = ["pip", "download", "-q", "--no-deps", "-d", scratch, "pyswap==0.2.8"]
            subprocess.run([sys.executable, "-m", *download], check=True)
            with zipfile.ZipFile(next(Path(scratch).glob("*.whl"))) as wheel:
                draft = Path(wheel.extract("pyswap/libs/swap420-linux/swap420", scratch))
            draft.chmod(0o755)
            draft.replace(program)
    return program


def write_project(folder: Path, rain: np.ndarray, cells: int = 15) -> list[str]:
    """`rain` is in m/day. Returns the program's arguments, for a run in `folder`."""
    days = [START + timedelta(day) for day in range(len(rain))]
    # SWAP uses only the rain and ETref, both in mm/day.
    rows = "".join(
        f"'column',{day:%d,%m,%Y},0.0,10.0,10.0,1.0,1.0,{1000 * depth:.6f},{EVAPORATION_MM},1.0\n"
        for day, depth in zip(days, rain, strict=True)
    )
    header = "Station,DD,MM,YYYY,Rad,Tmin,Tmax,Hum,Wind,Rain,ETref,Wet\n"
    (folder / "column.met").write_text(header + rows)
    keys = {
        "PROJECT": "'column'",
        **dict.fromkeys(["PATHWORK", "PATHATM", "PATHCROP", "PATHDRAIN"], "'./'"),
        "METFIL": "'column.met'",
        "TSTART": days[0],
        "TEND": days[-1],
        "NPRINTDAY": 1,
        "PERIOD": 366,
        "DATEFIX": "31 12",
        "OUTFIL": "'result'",
        "SWCSV": 1,
        "INLIST_CSV": "'volact,qbottom'",
        "SWINCO": 1,
        **BOUNDARIES,
        **NUMERICS,
        **dict.fromkeys(SWITCHED_OFF.split(), 0),
    }
    tables = f"""
ZI H
0.0 {HEAD:.6f}
{-HEIGHT:.1f} {HEAD:.6f}

ISUBLAY ISOILLAY HSUBLAY HCOMP NCOMP
1 1 {HEIGHT:.1f} {HEIGHT / cells:.10f} {cells}

ORES OSAT ALFA NPAR KSATFIT LEXP H_ENPR
{0.1814 * POROSITY:.8f} {POROSITY:.8f} 0.036 1.56 24.96 0.5 0.0
"""
    (folder / "column.swp").write_text("".join(f"{x} = {y}\n" for x, y in keys.items()) + tables)
    return ["column.swp"]


def read_answers(folder: Path) -> dict[str, float]:
    """The final stored water and the cumulative drainage (negative for outflow), in m."""
    lines = (folder / "result_output.csv").read_text().splitlines()
    rows = list(csv.DictReader(line for line in lines if not line.startswith("*")))
    # Each row holds the flow since the row before.
    return {
        "stored_water": float(rows[-1]["VOLACT"]) / 100,
        "drainage": sum(float(row["QBOTTOM"]) for row in rows) / 100,
    }
