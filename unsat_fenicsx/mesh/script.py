"""Prepare a user's .geo or .msh file for Gmsh, so that it can do nothing but make a mesh.

Gmsh's language can run commands and write files, and Gmsh treats as a script any file that it
does not recognise, as well as `NAME.opt` beside each file. So it is never shown the original.
It gets a copy in an empty folder, rewritten from the very tokens that were screened.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from unsat_fenicsx.errors import InputError, unknown
from unsat_fenicsx.files.text import MEGABYTE, decode, read_bytes, read_text

SCRIPT = "input.geo"
SCRIPT_LIMIT = 50 * MEGABYTE
DATA_LIMIT = 2000 * MEGABYTE
# Gmsh loses its place in a string of over 1023 bytes, and in a line of over 8192.
LONGEST = 1000
CAD_SUFFIXES = (".brep", ".iges", ".igs", ".step", ".stp", ".stl")

_REFUSED = {
    "runs other code": "System SystemCall NonBlockingSystemCall OnelabRun ExternalProcess "
    "CommandLine Plugin Solver SendToServer",
    "writes files": "Save Print CreateDir LogFileName ErrorFileName TmpFileName SessionFileName "
    "OptionsFileName DefaultFileName DebugSurface AutomaticMeshSizeField",
    "stops or stalls Gmsh": "Exit Sleep",
    "can disguise a command": "StringToName S2N",
}
_REASONS = {word: reason for reason, words in _REFUSED.items() for word in words.split()}
_READERS = ("Include", "Merge", "MergeWithBoundingBox", "ShapeFromFile", "ListFromFile")
# Gmsh can start a word after any digit, as in `1e5Exit`.
_WATCHED = re.compile(rf"(?<![A-Za-z_])({'|'.join([*_REASONS, *_READERS, 'Printf'])})$")
_TOKEN = re.compile(
    r"""(?P<gap>\s+|//[^\n]*|/\*.*?\*/)|"[^"]*"|'[^']*'|(?P<unclosed>["']|/\*)|\w+|.""",
    re.ASCII | re.DOTALL,
)


class _Token(NamedTuple):
    text: str
    path: Path
    line: int
    spaced: bool  # from the token before

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}"

    def refusal(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")


@dataclass
class GmshInput:
    """Files for Gmsh by name, of which it opens `main`, and where each line of script came from."""

    main: str
    files: dict[str, bytes] = field(default_factory=dict)
    places: list[str] = field(default_factory=list)


def prepare(path: Path, parameters: Mapping[str, float]) -> GmshInput:
    """Screen a .geo file with all that it includes and set its parameters, or check a .msh."""
    if path.suffix.lower() == ".msh":
        return GmshInput("input.msh", {"input.msh": _read_msh(path)})
    prepared = GmshInput(SCRIPT)
    tokens = _set_parameters(_screen((path,), prepared.files), parameters, path)
    lines: list[str] = []
    for token in tokens:
        # Gmsh's loops jump to the start of a line, so the user's line breaks are kept.
        if (
            not lines
            or token.place != prepared.places[-1]
            or (len(lines[-1]) > LONGEST and (token.spaced or lines[-1][-1] in ",;"))
        ):
            lines.append("")
            prepared.places.append(token.place)
        lines[-1] += " " * token.spaced + token.text
        if len(lines[-1].encode()) > 6 * LONGEST:
            raise token.refusal("the line is too long for Gmsh; break it up")
    prepared.files[SCRIPT] = (" " + "\n".join(lines) + "\n\n").encode()
    return prepared


def _read_msh(path: Path) -> bytes:
    content = read_bytes(path, DATA_LIMIT)
    if not re.match(rb"\$MeshFormat\s+\S+ 1 ", content):  # 1 means binary
        content = (decode(content, path).strip() + "\n").encode()
    if not content.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError(
            f"{path}, line 1: a Gmsh mesh starts with $MeshFormat, and this file does not; "
            "export it from Gmsh as MSH 4.1 or 2.2, or name it .geo if it is a geometry"
        )
    if not re.search(rb"\$End\w+\s*$", content[-200:]):
        raise InputError(f"{path}: is cut short, with no $End line; copy or export it again")
    return content


def _tokens(path: Path) -> list[_Token]:
    tokens, line, spaced = [], 1, True
    for match in _TOKEN.finditer(read_text(path, SCRIPT_LIMIT).replace("\xa0", " ")):
        if not match["gap"]:
            token = _Token(match[0].replace("\n", " "), path, line, spaced)
            if match["unclosed"]:
                raise token.refusal(f"{token.text} is never closed; add its other half")
            if len(token.text.encode()) > LONGEST:
                raise token.refusal(f"a name or string is over {LONGEST} bytes long; shorten it")
            if not token.text.isascii() and len(token.text) == 1:
                raise token.refusal(f"Gmsh reads '{token.text}' only in comments and strings")
            tokens.append(token)
        spaced = bool(match["gap"])
        line += match[0].count("\n")
    return tokens


def _screen(chain: tuple[Path, ...], files: dict[str, bytes]) -> list[_Token]:
    """The tokens of the last script in a chain of inclusions. Data that it reads joins `files`."""
    tokens = _tokens(chain[-1])
    if tokens and tokens[0].text == "$":
        raise tokens[0].refusal("this is a mesh, not a geometry; give it the suffix .msh")
    screened: list[_Token] = []
    at = 0
    while at < len(tokens):
        token = tokens[at]
        word = match[1] if (match := _WATCHED.search(token.text)) else None
        if word in _READERS:
            replacement, used = _read_other(word, tokens[at : at + 4], chain, files)
            screened += [*replacement, token._replace(text=" ")]  # neighbours must not fuse
            at += used
            continue
        if word == "Printf" and not _is_redirected(tokens, at):
            token = token._replace(text=token.text.replace(word, "Warning"))  # cannot redirect
        elif word:
            what = f"{word} {_REASONS[word]}" if word in _REASONS else "Printf > writes files"
            raise token.refusal(f"{what}, which an input file may not do; remove it")
        screened.append(token)
        at += 1
    return screened


def _is_redirected(tokens: list[_Token], start: int) -> bool:
    depth = 0
    for at in range(start + 1, len(tokens) - 1):
        depth += (tokens[at].text in "([") - (tokens[at].text in ")]")
        if depth == 0:
            return tokens[at + 1].text == ">"
    return False


def _read_other(
    word: str, tokens: list[_Token], chain: tuple[Path, ...], files: dict[str, bytes]
) -> tuple[list[_Token], int]:
    """What replaces a command that reads a file, and how many tokens it replaces."""
    command, is_call = tokens[0], word.endswith("FromFile")
    form = r"""\w+ [(\[] (["'])([^"']+)\1 [)\]]""" if is_call else r"""\w+ (["'])([^"']+)\1 ;"""
    used = 3 + is_call
    match = re.fullmatch(form, " ".join(token.text for token in tokens[:used]))
    if not match or command.text != word:
        raise command.refusal(f"{word} must name its file in plain quotes, so that it is checked")
    path = chain[-1].parent / match[2].replace("\\", "/")
    suffix = path.suffix.lower()
    if not path.is_file():
        raise command.refusal(f"there is no file {path}; check the path")
    if word == "Include" or (not is_call and suffix not in (".msh", *CAD_SUFFIXES)):
        if any(path.samefile(outer) for outer in chain):
            raise command.refusal(f"{path.name} includes itself; remove this {word}")
        if word != "Include" and suffix not in (".geo", ".opt", ".pos"):
            known = ", ".join([".geo", ".msh", ".pos", *CAD_SUFFIXES])
            raise command.refusal(f"cannot merge {path.name}; convert it to one of {known}")
        return _screen((*chain, path), files), used
    name = f"{len(files)}{suffix if suffix in ('.msh', *CAD_SUFFIXES) else '.txt'}"
    files[name] = _read_msh(path) if suffix == ".msh" else read_bytes(path, DATA_LIMIT)
    return [command._replace(text=f'{word}("{name}")' if is_call else f'{word} "{name}";')], used


def _set_parameters(
    tokens: list[_Token], parameters: Mapping[str, float], path: Path
) -> list[_Token]:
    """Assign each parameter just ahead of its declaration, which then leaves it alone."""
    texts = [token.text for token in tokens]
    declared: list[str] = []
    for at, text in enumerate(texts):
        if text == "DefineConstant":
            names = _constants(texts, at)
            given = "".join(f"{n} = {parameters[n]!r}; " for n in names if n in parameters)
            tokens[at] = tokens[at]._replace(text=given + text)
            declared += names
        elif text == "DefineNumber" and at > 1 and texts[at - 1] == "=":
            declared.append(name := texts[at - 2])
            if name in parameters:
                tokens[at] = tokens[at]._replace(text=f"{parameters[name]!r} + 0 * {text}")
    for name in parameters:
        if name not in declared:
            remedy = "" if declared else "; declare it with DefineConstant"
            raise InputError(f"{path}: {unknown('parameter', name, declared)}{remedy}")
    return tokens


def _constants(texts: list[str], start: int) -> list[str]:
    """The names in `DefineConstant[a = 1, b = {2, Name "B"}]`."""
    names, depth = [], 0
    for at in range(start + 1, len(texts) - 2):
        depth += (texts[at] in "([{") - (texts[at] in ")]}")
        if depth == 0:
            break
        name, after = texts[at + 1 : at + 3]
        if depth == 1 and texts[at] in "[(," and name.isidentifier() and after in "=,])":
            names.append(name)
    return names
