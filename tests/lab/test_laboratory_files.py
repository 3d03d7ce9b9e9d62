"""Logarithmic columns, pF, heads of either sign, and AGS4."""

import sys
from pathlib import Path

import numpy as np
import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.lab import PermeabilityData, RetentionData, fit_barcelona, fit_retention
from unsat_fenicsx.lab.mechanical_fit.measurements import Measurements, Reading

INPUTS = Path(__file__).parent / "inputs"


def test_a_fit_to_logarithms_of_suction(caplog):
    law = fit_retention(RetentionData.read(INPUTS / "log_suction.csv"), "van-genuchten").law
    assert (law.alpha, law.n) == pytest.approx((0.024, 1.65), rel=0.02)
    assert "logarithm to base 10" in caplog.text


@pytest.mark.parametrize(
    ("header", "keys", "expected"),
    [
        ("log10 s (kPa)", {}, [0.1, 10, 1000]),
        ("log10(suction/kPa)", {}, [0.1, 10, 1000]),
        ("Suction (log kPa)", {}, [0.1, 10, 1000]),
        ("log_suction_MPa", {}, [100, 1e4, 1e6]),
        ("lg h [cm]", {}, [0.00981, 0.981, 98.1]),
        ("log(h) (cm)", {}, [0.00981, 0.981, 98.1]),
        ("log(h)", {"suction_unit": "cm"}, [0.00981, 0.981, 98.1]),
        ("Suction", {"suction_unit": "log10 kPa"}, [0.1, 10, 1000]),
        ("ln ψ (kPa)", {}, np.exp([-1, 1, 3])),
        ("pF [-]", {}, [0.00981, 0.981, 98.1]),
        ("pF (log cm)", {}, [0.00981, 0.981, 98.1]),
        ("log suction (pF)", {}, [0.00981, 0.981, 98.1]),
    ],
)
def test_logarithmic_headers(save, header, keys, expected):
    data = RetentionData.read(save(f"{header},Sr\n-1,1\n1,0.8\n3,0.2\n"), **keys)
    assert data.suction == pytest.approx(expected)


@pytest.mark.parametrize("header", ["Suction log (kPa),x", "Suction (kPa),log s (kPa)"])
def test_suction_itself_is_not_taken_for_its_logarithm(save, header):
    data = RetentionData.read(save(f"{header},Sr\n1,0,1\n10,1,0.8\n1000,3,0.2\n"))
    assert data.suction.tolist() == [1, 10, 1000]


def test_logarithms_of_permeability_and_stress(save):
    data = PermeabilityData.read(save("s (kPa),log10 K (cm/day)\n1,2\n10,-1\n"))
    assert data.permeability == pytest.approx([1 / 86400, 1e-3 / 86400])
    table = Measurements(save("log10 p (kPa),e\n1,0.9\n2,0.8\n"), Reading())
    table.need("stress")
    assert table.read()["stress"] == pytest.approx([10, 100])


def test_pf_as_a_plain_number():
    heads = [5.09684, 25.4842, 101.937, 254.842, 509.684, 1019.37, 4077.47, 15290.5]
    suction = RetentionData.read(INPUTS / "pf_dash.csv").suction
    assert suction == pytest.approx(0.0981 * np.array(heads), rel=1e-4)


def test_the_odd_sign_is_blamed():
    with pytest.raises(InputError, match=r"line 10.*'2' is positive, unlike the other"):
        RetentionData.read(INPUTS / "mixed_heads.csv")


def test_ags_without_its_library_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "python_ags4", None)
    with pytest.raises(InputError, match=r"cons.ags.*pip install python-ags4"):
        fit_barcelona(INPUTS / "cons.ags")


SYNTHETIC_AGS = """\
"GROUP","CONS"
"HEADING","LOCA_ID","SAMP_TOP","CONS_INCN","CONS_IVR","CONS_INCF","CONS_INCE"
"UNIT","","m","","","MPa",""
"TYPE","ID","2DP","X","3DP","2DP","3DP"
"DATA","BH1","2.00","10","0.800","0.40","0.700"
"DATA","BH10","2.00","1","0.600","0.05","0.550"
"DATA","BH1","2.00","2","0.900","0.20",""
"DATA","BH1","2.00","1","0.950","0.10","0.900"
"""


def oedometer(starts, ends, numbers=None):
    """A synthetic AGS4 file whose stress doubles in each increment."""
    rows = enumerate(zip(numbers or range(1, 9), starts.split(), ends.split(), strict=False))
    lines = [f'"DATA","BH1","2.00","{n}","{e0}","{0.1 * 2**i}","{e}"' for i, (n, e0, e) in rows]
    return "\n".join(SYNTHETIC_AGS.splitlines()[:4] + lines)


def void_ratios(path):
    table = Measurements(path, Reading())
    table.need("void_ratio")
    return table.read()["void_ratio"].tolist()


@pytest.mark.parametrize(("slope", "kappa"), [(6.5, 0.7), (9.0, 1.4)])
def test_a_peat_is_within_the_search(slope, kappa):
    stress = np.array([2.5, 5, 10, 20, 40, 80, 40, 10])
    greatest = np.maximum.accumulate(np.maximum(stress, 10))
    void_ratio = 26 - slope * np.log(greatest / 10) + kappa * np.log(greatest / stress)
    fit = fit_barcelona({"stress": stress, "void ratio": void_ratio.round(2)})
    assert fit.parameters["lambda_0"] == pytest.approx(slope, rel=0.01)
    assert fit.parameters["kappa"] == pytest.approx(kappa, rel=0.01)
    assert not [text for text in fit.warnings if "limit" in text or "determine" in text]


def test_a_peats_compression_lines_are_within_the_search():
    lines = {"suction": [0, 0, 0], "lambda": [6.4, 6.5, 6.6], "intercept": [11.9, 12, 12.1]}
    assert fit_barcelona(lines=lines).parameters["lambda_0"] == pytest.approx(6.5)


class TestAgs:
    @pytest.fixture(autouse=True)
    def library(self):
        pytest.importorskip("python_ags4")

    def test_an_oedometer_test_is_fitted(self):
        found = fit_barcelona(INPUTS / "cons.ags").parameters
        assert found["lambda_0"] == pytest.approx((0.8 - 0.662) / np.log(4), rel=0.02)
        assert found["kappa"] == pytest.approx((0.717 - 0.662) / np.log(16), rel=0.02)

    @pytest.mark.parametrize(
        ("starts", "ends", "expected"),
        [
            ("0.690 0.684 0.674", "0.68 0.67 0.65", [0.684, 0.674, 0.65]),
            ("0.690 0.684 0.674", "0.680 0.670 0.650", [0.684, 0.674, 0.65]),
            ("0.690 0.689 0.670", "0.68 0.67 0.65", [0.689, 0.67, 0.65]),
            ("0.69 0.68 0.67", "0.684 0.674 0.654", [0.684, 0.674, 0.654]),
            ("0.684 0.684 0.684", "0.68 0.67 0.65", [0.68, 0.67, 0.65]),
        ],
        ids=["rounded", "padded", "truncated", "the end is finer", "the start is the specimen's"],
    )
    def test_the_finer_void_ratio_is_used(self, save, caplog, starts, ends, expected):
        assert void_ratios(save(oedometer(starts, ends), "site.ags")) == expected
        assert not caplog.text

    def test_void_ratios_that_disagree_are_named(self, save, caplog):
        path = save(oedometer("0.690 0.684 0.774", "0.68 0.67 0.65"), "site.ags")
        assert void_ratios(path) == [0.684, 0.67, 0.65]
        assert "line 6: CONS_INCE differs" in caplog.text

    def test_the_start_after_a_missing_increment_is_another_void_ratio(self, save):
        path = save(oedometer("0.690 0.684 0.666", "0.68 0.67 0.65", [1, 2, 4]), "site.ags")
        assert void_ratios(path) == [0.684, 0.67, 0.65]

    def test_starts_alone_give_all_but_the_last_void_ratio(self, save, caplog):
        text = oedometer("0.690 0.684 0.674", "a b c").replace("CONS_INCE", "CONS_REM")
        assert void_ratios(save(text, "site.ags")) == [0.684, 0.674]
        assert "left out line 7" in caplog.text

    def test_increments_are_ordered_and_specimens_chosen(self, save, caplog):
        padded = SYNTHETIC_AGS.replace("\n", " \n")
        table = Measurements(save(padded, "site.AGS"), Reading(sheet="bh1"))
        table.need("stress"), table.need("void_ratio")
        assert table.read()["stress"] == pytest.approx([100, 200, 400])
        assert table.read()["void_ratio"] == pytest.approx([0.9, 0.8, 0.7])
        Measurements(table.path, Reading())
        assert caplog.text.count("2 specimens are fitted as one soil") == 1

    @pytest.mark.parametrize(
        ("old", "new", "keys", "message"),
        [
            ("", "", {"sheet": "BH2"}, "unknown specimen 'BH2'"),
            ('"CONS"', '"TRIT"', {}, "holds no oedometer test"),
            (',"0.700"', "", {}, "not valid AGS4.*Line 5"),
            ('"0.40"', '"O.4"', {}, "line 5, column 'CONS_INCF'.*not a number"),
        ],
    )
    def test_faults_are_named(self, save, old, new, keys, message):
        with pytest.raises(InputError, match=message):
            fit_barcelona(save(SYNTHETIC_AGS.replace(old, new), "site.ags"), **keys)
