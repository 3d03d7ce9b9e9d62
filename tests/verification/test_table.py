"""How rows are judged, and how the page is rewritten."""

import math

import pytest

from verification import Miss, Row, table


def test_an_error_is_judged_in_the_terms_of_its_tolerance():
    assert Row("x", -202, -200, "", relative=0.02).error == pytest.approx(0.01)
    assert Row("x", 3, 2, "", relative=0.02, scale=-100).met
    assert not Row("x", 202, 200, "", absolute=1).met
    assert not Row("x", math.nan, 200, "", absolute=1e9).met
    with pytest.raises(ValueError, match="either"):
        Row("x", 1, 1, "")


@pytest.mark.parametrize(
    ("computed", "holds"),
    [(110.9, True), (109.1, True), (111.1, False), (108.9, False), (90, False), (math.nan, False)],
)
def test_a_known_miss_must_stay_by_its_pin(computed, holds):
    row = Row("x", computed, 100, "", absolute=1, known_miss=Miss("a cause", 110))
    assert row.as_expected == holds
    assert ("a cause" if holds else "off its pin") in table.format_row("a", row)


def test_a_known_miss_that_is_met_must_lose_its_excuse():
    assert not Row("x", 100.99, 100, "", absolute=1, known_miss=Miss("", 101.01)).as_expected


def test_a_partial_run_keeps_the_text_and_the_other_cases(tmp_path, monkeypatch):
    page = tmp_path / "verification.md"
    page.write_text("# Title\n\n")
    monkeypatch.setattr(table, "PAGE", page)
    old, new = (Row("|u|", x, 1, "By hand", absolute=0.5) for x in (1, 2))
    table.rewrite(["a", "ab", "gone"], {"a": [old], "ab": [old], "gone": [old]})
    table.rewrite(["a", "ab"], {"a": [new]})
    title, _, _, _, *rows = page.read_text(encoding="utf-8").splitlines()
    assert title == "# Title"
    assert rows == [
        r"| a | \|u\| |  | 1 | 2 | 1 | 0.5 | **no** | By hand |",
        r"| ab | \|u\| |  | 1 | 1 | 0 | 0.5 | yes | By hand |",
    ]
