"""A table gives the same numbers however it was saved, or says what is in doubt."""

import datetime
import os
import zipfile

import numpy as np
import openpyxl
import pytest

from unsat_fenicsx.errors import InputError
from unsat_fenicsx.files.messages import with_flags
from unsat_fenicsx.files.table import read_table, without_gaps

PLAIN = "Suction (kPa),Sr [%]\n0.5,99.5\n20,80\n1500,12.25\n"
EXPECTED = [[0.5, 20, 1500], [0.995, 0.8, 0.1225]]


def curve(path, **options):
    table = read_table(path, **options)
    suction, saturation = table.column(["suction", "s"]), table.column(["saturation", "Sr"])
    return [suction.numbers("kPa", head=True), saturation.numbers("-")]


SPELLINGS = {
    "tabs": PLAIN.replace(",", "\t"),
    "spaces": PLAIN.replace(",", "   "),
    "semicolons": PLAIN.replace(",", ";").replace(".", ","),
    "spaces and decimal commas": PLAIN.replace(",", " ").replace(".", ","),
    "grouped": "Suction (kPa);Sr [%]\n0,5;99,5\n20;80\n1.500;12,25\n",
    "quoted": '"Suction\n(kPa)","Sr [%]"\n"0.5","99.5"\n20,80\n"1,500",12.25\n',
    "quoted decimal commas": 'Suction (kPa),Sr [%]\n"0,5","99,5"\n20,80\n1 500,"12,25"\n',
    "excel hint": "sep=;\n" + PLAIN.replace(",", ";"),
    "old mac": PLAIN.replace("\n", "\r"),
    "capitals": PLAIN.upper(),
    "preamble": 'Site A, pit 3\nDepth (m),2.5\nTube,3" liner\nDate,2024-01-31\n\n' + PLAIN,
    "comments": "# by hand\n" + PLAIN.replace("20,80", "\n# refilled, 3\n,\n20,80  # again"),
    "unit row": PLAIN.replace("Suction (kPa),Sr [%]", "s,Sr\nkPa,%"),
    "bracketed unit row": PLAIN.replace("Suction (kPa),Sr [%]", "Title,here\ns,Sr\n(kPa),[%]"),
    "logger": PLAIN.replace("Suction (kPa),Sr [%]", "TOA5,CR1000\ns,Sr\nkPa,%\nSmp,Smp"),
    "commented header": "# Sand from pit 3\n# s Sr\n# kPa %\n0.5 99.5\n20 80\n1500 12.25\n",
    "suffixes": PLAIN.replace("Suction (kPa),Sr [%]", "suction_kPa,Saturation in %"),
    "long names": "Matric suction (kPa) Degree of saturation (%)\n0.5 99.5\n20 80\n1500 12.25",
    "aligned tabs": "Suction (kPa)\tSr [%]\n0.5\t\t99.5\n20\t\t80\n1500.000\t12.25\n",
    "units in cells": "s,Sr\n500 Pa,99.5%\n20 kPa,80 %\n1.5 MPa,12.25%\n",
    "exponents": "s (MPa),Sr\n5.0D-04,.995\n2×10⁻²,8e-1\n+1.5,0.1225\n",
    "labels": "Name,s (kPa),Note,Sr\nA1,0.5,,0.995\nA2,20,a b,0.8\nA3,1500,,0.1225\n",
    "repeated header": PLAIN.replace("20,80", "Suction (kPa),Sr [%]\n20,80"),
    "markdown": "| s (kPa) | Sr |\n|---|---|\n| 0.5 | 0.995 |\n| 20 | 0.8 |\n| 1500 | 0.1225 |",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_spellings_read_alike(save, spelling):
    np.testing.assert_allclose(curve(save(SPELLINGS[spelling])), EXPECTED)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251"]
)
def test_encodings_read_alike(save, encoding):
    text = ("Dried at 20 °C\n" + PLAIN).replace("\n", "\r\n")
    np.testing.assert_allclose(curve(save(text.encode(encoding))), EXPECTED)


def test_code_page_and_columns_by_option(save):
    table = read_table(save("Напор;Вода\n10;0,4\n100;0,3\n".encode("cp1251")), encoding="cp1251")
    head = table.column(["suction"], "напор").numbers("kPa", head=True, file_unit="cm")
    assert head == pytest.approx([0.981, 9.81])
    assert table.column(["water"], 2).numbers("-") == pytest.approx([0.4, 0.3])


def test_random_numbers_survive_every_convention(save):
    generator = np.random.default_rng(1)
    for separator, mark in [",.", ";,", ";.", "\t,", "\t.", " .", " ,"] * 5:
        values = generator.normal(size=(6, 3)) * 10.0 ** generator.integers(-6, 6, (6, 3))
        rows = [[f"{x:.9g}".replace(".", mark) for x in row] for row in values]
        table = read_table(save("\n".join(map(separator.join, [["a", "b", "c"], *rows]))))
        np.testing.assert_allclose([c.numbers("-") for c in table.columns], values.T, rtol=1e-8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("s,Sr\n1,0.9\n2,0.8", "column 's' has no unit.*option unit"),
        ("s (kPa);Sr (%)\n1,500;90\n2;80", "line 2.*could be 1500 or 1.5.*option decimal"),
        ("s (kPa);Sr (%)\n1.500;90\n2;80", "line 2.*could be 1.5 or 1500.*option decimal"),
        ("s (kPa),Sr\n0,5,0,9\n2,0,0,8", "line 2: has 4 cells"),
        ("s (kPa) e Sr\n1 0.7 0.9\n2 0.8\n3 0.7 0.7", "line 3: has 2 cells"),
        (PLAIN + "Total,1520", "line 5.*'Total' is not a number"),
        (PLAIN.replace("0.5,", "O.5,"), "line 2.*'O.5' is not a number"),
        (PLAIN.replace("0.5,99.5", "<0.5,>99"), "line 2.*'<0.5' is not a number"),
        (PLAIN + "Head (cm),Sr [-]\n10,0.9\n", "line 5.*is not a number"),
        (PLAIN.replace("80", "-9999"), "line 3.*code for a gap"),
        (PLAIN.replace("80", "1e999"), "line 3.*too large"),
        (PLAIN.replace("20,", '"20,'), "line 3: a quote"),
        (PLAIN.replace("kPa", "mPa"), "write MPa"),
        ("s (kPa),Sr,SR\n1,1,1\n2,1,1", "could each be meant.*option column"),
        ("1,0.9\n2,0.8", "no column of suction.*no header"),
        ("", "holds no table"),
        ("\x89PNG\0\0\0\1" + "abc" * 50, "not a text file"),
    ],
)
def test_doubt_is_an_error_that_names_the_place(save, text, message):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        curve(save(text))


def test_decimal_option_settles_the_doubt(save):
    path = save("s (kPa);Sr (%)\n1,500;90\n2;80")
    assert curve(path, decimal="comma")[0][0] == 1.5
    assert curve(path, decimal="point")[0][0] == 1500


def test_rows_are_left_out_only_with_a_warning(save, caplog):
    table = read_table(save("s,Sr\n1,n/a\n2,0.9\nWetting\n#3,0.8\n4,\n5,0.7\n6,0.6\n"))
    kept = without_gaps(dict(enumerate(table.columns)))
    assert kept[0].numbers("-").tolist() == [2, 5, 6]
    for warning in ("line 4, with no numbers", "line 5, with numbers", "lines 2, 6, where"):
        assert warning in caplog.text


def test_options_are_spelled_as_flags():
    assert with_flags('use the option time_unit = "h"') == "use the option --time-unit h"


def test_xlsx_with_percent_format_dates_and_several_sheets(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "book.xlsx"
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Drying")
    sheet.append(["When", "Suction (kPa)", "Sr [%]"])
    for day, row in enumerate(zip(*EXPECTED, strict=True), 1):
        sheet.append([datetime.datetime(2024, 2, day), *row])
        sheet.cell(day + 1, 3).number_format = "0.0%"
    book.save(path)
    np.testing.assert_allclose(curve(path), EXPECTED)
    assert read_table(path).columns[0].seconds().tolist() == [0, 86400, 172800]
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match='option sheet = "Drying"'):
        curve(path)
    np.testing.assert_allclose(curve(path, sheet="drying"), EXPECTED)
    np.testing.assert_allclose(curve(path, sheet=3), EXPECTED)


def test_xls(save):
    xlwt = pytest.importorskip("xlwt")
    book, path = xlwt.Workbook(), save("", "book.xls")
    sheet = book.add_sheet("Data")
    for column, name in enumerate(["Suction (kPa)", "Sr [%]", "When"]):
        sheet.write(0, column, name)
    for row, (suction, saturation) in enumerate(zip(*EXPECTED, strict=True), 1):
        sheet.write(row, 0, suction)
        sheet.write(row, 1, saturation, xlwt.easyxf(num_format_str="0%"))
        sheet.write(row, 2, datetime.date(2024, 2, row), xlwt.easyxf(num_format_str="D/M/YY"))
    book.save(path)
    np.testing.assert_allclose(curve(path), EXPECTED)
    assert read_table(path).columns[2].seconds().tolist() == [0, 86400, 172800]


def test_content_decides_the_format(save):
    np.testing.assert_allclose(curve(save(PLAIN, "logger.xls")), EXPECTED)
    with pytest.raises(InputError, match="cannot be read as an Excel workbook"):
        curve(save(b"PK\x03\x04" + bytes(20), "cut.xlsx"))


def test_limits(save, tmp_path):
    os.truncate(save(""), 100_000_001)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_table(tmp_path / "data.csv")
    with pytest.raises(InputError, match="limit of 500,000 rows"):
        read_table(save("1,2\n" * 500_001))
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as book:
        book.writestr("xl/sharedStrings.xml", bytes(50_000_001))
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_table(tmp_path / "big.xlsx")
    with pytest.raises(InputError, match="a folder"):
        read_table(tmp_path)


def test_damaged_text_is_read_or_refused_but_never_crashes(save):
    generator, outcomes = np.random.default_rng(2), set()
    for text in list(SPELLINGS.values()) * 12:
        letters = list(text)
        for place in generator.integers(len(letters), size=3):
            letters[place] = generator.choice([*'\n\t ,;."#([-:/%0e²', ""])
        try:
            outcomes.add(np.isfinite(curve(save("".join(letters)))).all())
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
