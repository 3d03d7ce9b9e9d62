"""The manual's code runs, its TOML reads, and its links lead somewhere."""

import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
PAGES_OF_COMMANDS = ["first-analysis.md", "calibration.md"]
LONG_PAGES = ["studies.md", "writing-laws.md", "extending.md"]
"""They hold a sweep and a back-analysis, or compile many laws and forms."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)


def pages_with(language):
    def marked(page):
        is_long = language == "python" and page.name in LONG_PAGES
        return pytest.param(page, id=page.name, marks=[pytest.mark.slow] if is_long else [])

    return pytest.mark.parametrize("page", [marked(x) for x in PAGES if blocks(x, language)])


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A folder like the reader's: the demos, and the case that the first page has them save."""
    shutil.copytree(ROOT / "demos", tmp_path / "demos")
    (tmp_path / "footing.toml").write_text(blocks(ROOT / "docs/first-analysis.md", "toml")[0])
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pages_with("python")
def test_python_runs(page, checkout, monkeypatch):
    monkeypatch.setattr("verification.registry._CASES", {})
    names = {"__name__": "example"}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), names)
    assert len(names) > 2


@pages_with("toml")
def test_toml_reads(page):
    assert all(tomllib.loads(block) for block in blocks(page, "toml"))


def test_the_reference_is_that_of_the_docstrings():
    page = runpy.run_path(ROOT / "docs/api_page.py")["page"]()
    assert page == (ROOT / "docs/api.md").read_text(), "run docs/generate.py"


@pytest.mark.slow
@pytest.mark.parametrize("name", PAGES_OF_COMMANDS)
def test_commands_succeed(name, checkout):
    folder = checkout
    for line in "".join(blocks(ROOT / "docs" / name, "sh")).replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program == "cd":
            folder = checkout / arguments[0]
            continue
        command = [sys.executable, "-m", "unsat_fenicsx", *arguments]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        assert done.returncode == 0, f"{line}\n{done.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda x: x.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings]
