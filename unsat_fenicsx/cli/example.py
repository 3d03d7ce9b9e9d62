"""`unsat example`."""

import os
import re
import shlex
import textwrap
import tomllib
from pathlib import Path
from typing import Annotated

import typer

from unsat_fenicsx.errors import InputError, unknown

_NAMED_FILE = re.compile(r'"([\w./-]+\.(?:toml|csv|geo|msh|c))"')
_GEOMETRY = re.compile(r'\bgeometry = "(\w+)"')
_COMMANDS = {"vary": "unsat sweep", "mesh": "unsat run", "soil": "unsat element"}
"""The command for a TOML file, by a key that it holds."""


def demos() -> dict[str, Path]:
    """The demos by name. A folder with a pyproject.toml is one demo."""
    package = Path(__file__).parents[1]
    root = package / "demos" if (package / "demos").is_dir() else package.parent / "demos"
    projects = [path.parent for path in root.rglob("pyproject.toml")]
    files = [
        path
        for suffix in ("csv", "py", "toml")  # of files with one stem, the last has the name
        for path in root.rglob(f"*.{suffix}")
        if path.parent not in projects and "results" not in path.relative_to(root).parts
    ]
    named = {path.relative_to(root).with_suffix("").as_posix(): path for path in files + projects}
    return dict(sorted(named.items(), key=lambda item: ("/" in item[0], item[0])))


def _summary(path: Path) -> str:
    """A demo's title, or else its first sentence."""
    text = (path / "pyproject.toml" if path.is_dir() else path).read_text(encoding="utf-8")
    if path.suffix == ".toml" and (title := tomllib.loads(text).get("title")):
        return title
    return text.partition("\n")[0].strip('#" .').partition(". ")[0]


def _with_companions(path: Path) -> set[Path]:
    """A demo's files, and all those that they name."""
    found: set[Path] = set()
    waiting = [*path.iterdir()] if path.is_dir() else [path]
    while waiting:
        if (file := waiting.pop().resolve()).is_file() and file not in found:
            found.add(file)
            names = _NAMED_FILE.findall(file.read_text(encoding="utf-8"))
            waiting += [file.parent / name for name in names]
    return found


def _copies(path: Path, folder: Path) -> tuple[Path, dict[Path, bytes]]:
    """Where the demo goes, and each file to write. Case files get their own copy of a geometry."""
    from unsat_fenicsx.mesh.source import geometry_path

    path, files = path.resolve(), _with_companions(path)
    base = os.path.commonpath([path.parent, *(file.parent for file in files)])
    copies = {}
    for file in sorted(files):
        target, text = folder / file.relative_to(base), file.read_text(encoding="utf-8")
        if file.suffix == ".toml":
            for name in _GEOMETRY.findall(text):
                copies[target.with_name(f"{name}.geo")] = geometry_path(name).read_bytes()
            text = _GEOMETRY.sub(r'file = "\1.geo"', text)
        copies[target] = text.encode()
    return folder / path.relative_to(base), copies


def _write(copies: dict[Path, bytes]) -> None:
    """All or nothing, as far as can be foreseen. An identical file is as good as a new copy."""
    try:
        for target, content in copies.items():
            if os.path.lexists(target) and not (
                target.is_file() and target.read_bytes() == content
            ):
                raise InputError(
                    f"{target}: exists, and differs from the demo's; "
                    "give another folder, as in `unsat example NAME FOLDER`"
                )
        for target, content in copies.items():
            if not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                with target.open("xb") as file:
                    file.write(content)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}; give another folder") from None


def _command(path: Path) -> str | None:
    if path.suffix == ".toml":
        table = tomllib.loads(path.read_text(encoding="utf-8"))
        return next((command for key, command in _COMMANDS.items() if key in table), None)
    return {".py": "python", "": "pip install"}.get(path.suffix)


def example(
    name: Annotated[str | None, typer.Argument(help="A demo; omit it to list them.")] = None,
    folder: Annotated[Path, typer.Argument(help="Where to put the copy.")] = Path(),
) -> None:
    """List the demos, or copy one out with its geometry and data. Nothing is overwritten."""
    known = demos()
    if name is None:
        width = max(map(len, known)) + 2
        for key, path in known.items():
            print(f"{key:<{width}}{textwrap.shorten(_summary(path), 110 - width, placeholder='…')}")
        print("\nCopy one with: unsat example NAME [FOLDER]")
        return
    known = {key.rpartition("/")[2]: path for key, path in known.items()} | known
    name = re.sub(r"^demos/|\.(toml|py|csv)$|/$", "", name)
    if name not in known:
        raise InputError(unknown("demo", name, known))
    main, copies = _copies(known[name], folder)
    _write(copies)
    print("Copied " + ", ".join(map(str, copies)))
    if command := _command(main):
        print(f"Next: {command} {shlex.quote(str(main.absolute() if main.is_dir() else main))}")
