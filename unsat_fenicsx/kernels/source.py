"""Write recorded arithmetic as the source of a loop over points, in C or in Python."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from unsat_fenicsx.kernels.symbols import (
    FUNCTIONS,
    RARE_FUNCTIONS,
    Scalar,
    Symbol,
    ancestors,
    loop_identity,
    loop_parts,
)

LANES = 4
"""The points that the C code works on at once; see lanes.h."""


@dataclass(frozen=True)
class Language:
    """Templates for operations and statements."""

    operations: Mapping[str, str]
    number: str
    load: str
    store: str
    declare: str
    advance: str
    """Gives a loop's variable its next value, at the points that are not yet done."""
    repeat: str
    end: str
    preamble: str
    program: str


def _by_lane(function: str) -> str:
    return "(V){{" + ", ".join(f"{function}({{0}}[{i}])" for i in range(LANES)) + "}}"


_SHARED = {
    "add": "{} + {}",
    "subtract": "{} - {}",
    "multiply": "{} * {}",
    "divide": "{} / {}",
    "negative": "-{}",
    "frozen": "{}",
}
C = Language(
    operations=_SHARED
    | {name: name.replace("arc", "a") + "_lanes({})" for name in FUNCTIONS}
    | {name: _by_lane(name.replace("arc", "a")) for name in RARE_FUNCTIONS}
    | {
        "arctan2": "atan2_lanes({}, {})",
        "erfc": "erfc_lanes({})",
        "power": "pow_lanes({}, {})",
        "absolute": "absolute({})",
        "less": "truth({} < {})",
        "less_equal": "truth({} <= {})",
        "equal": "truth({} == {})",
        "logical_and": "truth(holds({}) & holds({}))",
        "logical_or": "truth(holds({}) | holds({}))",
        "logical_not": "truth(~holds({}))",
        "where": "pick({}, {}, {})",
    },
    number="all({})",
    load="load(arrays[{array}], {width}, {column})",
    store="store(arrays[{array}] + {column}, "
    "i0 * {width}, i1 * {width}, i2 * {width}, i3 * {width}, {value});",
    declare="V {} = {};",
    advance="{old} = pick({done}, {old}, {new});",
    repeat="for (int round = 0; round < {limit} && !every({done}); ++round) {{",
    end="}",
    preamble=Path(__file__).with_name("lanes.h").read_text(),
    program="""
void run(long count, const int *points, double **arrays, const double *restrict parameters) {{
{setup}
    for (long k = 0; k < count; k += LANES) {{
        /* Spare lanes repeat a point. */
        const long i0 = points[k], i1 = points[k + 1 < count ? k + 1 : k];
        const long i2 = points[k + 2 < count ? k + 2 : k], i3 = points[k + 3 < count ? k + 3 : k];
{body}
    }}
}}
""",
)
PYTHON = Language(
    operations=_SHARED
    | {name: f"np.{name}({{}})" for name in (*FUNCTIONS, *RARE_FUNCTIONS)}
    | {
        "arctan2": "np.arctan2({}, {})",
        "erfc": "erfc({})",
        "divide": "np.divide({}, {})",
        "power": "np.power({}, {})",
        "absolute": "abs({})",
        "less": "float({} < {})",
        "less_equal": "float({} <= {})",
        "equal": "float({} == {})",
        "logical_and": "float(bool({} and {}))",
        "logical_or": "float(bool({} or {}))",
        "logical_not": "float(not {})",
        "where": "{1} if {0} else {2}",
    },
    number="{}",
    load="arrays[{array}][i * {width} + {column}]",
    store="arrays[{array}][i * {width} + {column}] = {value}",
    declare="{} = {}",
    advance="{old} = {new}",
    repeat="for _ in range({limit}):\n    if {done}: break",
    end="",
    preamble="from math import erfc\nimport numpy as np\nfrom numpy import inf, nan",
    program="""
def run(points, arrays, parameters):
{setup}
    for i in points.tolist():
{body}
""",
)


def _indent(lines: Sequence[str], depth: int) -> str:
    return "\n".join("    " * depth + part for line in lines for part in line.splitlines())


class _Writer:
    """Places each statement in the outermost scope that knows its operands."""

    def __init__(self, language: Language, families: Mapping[int, Sequence[Symbol]]) -> None:
        self.language = language
        self.families = families
        self.names: dict[int, str] = {}
        self.results: dict[int, list[str]] = {}
        self.uniform: set[int] = set()
        self.setup: list[str] = []
        self.scopes: dict[int, list[str]] = defaultdict(list)

    def name(self, value: Scalar) -> str:
        if isinstance(value, Symbol):
            return self.names[value.serial]
        text = f"({float(value)!r})" if math.copysign(1, value) < 0 else repr(float(value))
        return self.language.number.format(text)

    def new_name(self, symbol: Symbol) -> str:
        return self.names.setdefault(symbol.serial, f"v{len(self.names)}")

    def declare(self, symbol: Symbol, expression: str, *, uniform: bool) -> None:
        """Values that are the same at every point are computed once."""
        scope = self.setup if uniform else self.scopes[max(symbol.loops, default=0)]
        scope.append(self.language.declare.format(self.new_name(symbol), expression))
        if uniform:
            self.uniform.add(symbol.serial)

    def write(self, symbol: Symbol) -> None:
        match symbol.operation:
            case "variable":
                raise ValueError("a kernel uses a symbol that is none of its inputs")
            case "carried":
                self.new_name(symbol)
            case "result":
                self.new_name(symbol)
                self.names[symbol.serial] = self.results[symbol.operands[0].serial][
                    symbol.operands[1]
                ]
            case "loop":
                self.write_loop(symbol)
            case operation:
                operands = symbol.operands
                uniform = all(x.serial in self.uniform for x in operands if isinstance(x, Symbol))
                text = self.language.operations[operation].format(*map(self.name, operands))
                self.declare(symbol, text, uniform=uniform and not symbol.loops)

    def write_loop(self, node: Symbol) -> None:
        """A loop and its derivatives are written as one."""
        if node.serial in self.results:
            return
        language = self.language
        limit, when, done = node.operands[:3]
        family = self.families[loop_identity(node)]
        courses = {
            self.name(variable): course
            for member in family
            for variable, *course in zip(*loop_parts(member), strict=True)
        }
        carried = [*courses, self.new_name(node)]
        skipped = language.operations["logical_not"].format(self.name(when))
        start = [*(self.name(x) for x, _ in courses.values()), skipped]
        advanced = [*(self.name(x) for _, x in courses.values()), self.name(done)]
        body = self.scopes.pop(loop_identity(node), [])
        body += [
            language.declare.format(f"n{x}", y) for x, y in zip(carried, advanced, strict=True)
        ]
        body += [language.advance.format(old=x, new=f"n{x}", done=carried[-1]) for x in carried]
        self.scopes[max(node.loops, default=0)] += [
            *(language.declare.format(x, y) for x, y in zip(carried, start, strict=True)),
            language.repeat.format(limit=int(limit), done=carried[-1]),
            _indent(body, 1),
            language.end,
        ]
        for member in family:
            self.results[member.serial] = [*map(self.name, loop_parts(member)[0]), carried[-1]]


def _in_order(
    needed: Sequence[Symbol], families: Mapping[int, Sequence[Symbol]], loaded: Container[int]
) -> Sequence[Symbol]:
    """The same symbols, with each loop put off until its derivatives have their operands too."""
    if all(len(family) == 1 for family in families.values()):
        return needed
    placed: dict[int, Symbol] = {}
    waiting = [*reversed(needed)]
    while waiting:
        symbol = waiting[-1]
        members = families[loop_identity(symbol)] if symbol.operation == "loop" else [symbol]
        operands = [] if symbol.serial in loaded else [x for y in members for x in y.operands]
        if missing := [x for x in operands if isinstance(x, Symbol) and x.serial not in placed]:
            waiting += reversed(missing)
        else:
            placed.setdefault(symbol.serial, waiting.pop())
    return [*placed.values()]


def write_source(
    language: Language,
    parameters: Sequence[Symbol],
    inputs: Sequence[Sequence[Scalar]],
    outputs: Sequence[Sequence[Scalar]],
) -> str:
    """The function `run`, whose arrays are the inputs and then the outputs, a row a point."""
    loads = {x.serial: language.number.format(f"parameters[{i}]") for i, x in enumerate(parameters)}
    uniform = set(loads)
    for array, row in enumerate(inputs):
        for column, x in enumerate(row):
            if isinstance(x, Symbol):
                loads[x.serial] = language.load.format(array=array, width=len(row), column=column)
    needed = ancestors((x for row in outputs for x in row), lambda x: x.serial not in loads)
    families: dict[int, list[Symbol]] = defaultdict(list)
    for node in (x for x in needed if x.operation == "loop"):
        families[loop_identity(node)].append(node)
    writer = _Writer(language, families)
    for symbol in _in_order(needed, families, loads):
        if symbol.serial in loads:
            writer.declare(symbol, loads[symbol.serial], uniform=symbol.serial in uniform)
        else:
            writer.write(symbol)
    stores = [
        language.store.format(array=array, width=len(row), column=column, value=writer.name(x))
        for array, row in enumerate(outputs, start=len(inputs))
        for column, x in enumerate(row)
    ]
    # Scopes beyond the first are left if this is one round of a loop, whose variables are inputs.
    body = [line for scope in sorted(writer.scopes) for line in writer.scopes[scope]]
    return language.preamble + language.program.format(
        setup=_indent(writer.setup, 1), body=_indent([*body, *stores], 2)
    )
