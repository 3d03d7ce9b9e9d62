"""Write recorded arithmetic as the source of a loop over points, in C or in Python."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from unsat_fenicsx.kernels.symbols import FUNCTIONS, Scalar, Symbol, ancestors


@dataclass(frozen=True)
class Language:
    """Templates for operations and statements."""

    operations: Mapping[str, str]
    declare: str
    assign: str
    repeat: str
    end: str
    program: str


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
    | {name: name.replace("arc", "a") + "({})" for name in FUNCTIONS}
    | {
        "arctan2": "atan2({}, {})",
        "power": "pow({}, {})",
        "absolute": "fabs({})",
        "less": "{} < {}",
        "less_equal": "{} <= {}",
        "equal": "{} == {}",
        "logical_and": "{} && {}",
        "logical_or": "{} || {}",
        "logical_not": "!{}",
        "where": "{} ? {} : {}",
    },
    declare="double {} = {};",
    assign="{} = {};",
    repeat="for (int round = 0; round < {limit} && !{done}; ++round) {{",
    end="}",
    program="""#include <math.h>
#define inf INFINITY
#define nan NAN
void run(long count, const int *points, double **arrays, const double *restrict parameters) {{
{setup}
    for (long k = 0; k < count; ++k) {{
        const long i = points[k];
{body}
    }}
}}
""",
)
PYTHON = Language(
    operations=_SHARED
    | {name: f"np.{name}({{}})" for name in FUNCTIONS}
    | {
        "arctan2": "np.arctan2({}, {})",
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
    declare="{} = {}",
    assign="{} = {}",
    repeat="for _ in range({limit}):\n    if {done}: break",
    end="",
    program="""import numpy as np
from numpy import inf, nan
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

    def __init__(self, language: Language) -> None:
        self.language = language
        self.names: dict[int, str] = {}
        self.results: dict[int, list[str]] = {}
        self.uniform: set[int] = set()
        self.setup: list[str] = []
        self.scopes: dict[int, list[str]] = defaultdict(list)

    def name(self, value: Scalar) -> str:
        if isinstance(value, Symbol):
            return self.names[value.serial]
        return f"({float(value)!r})" if math.copysign(1, value) < 0 else repr(float(value))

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
        language = self.language
        limit, when, done, *rest = node.operands
        size = len(rest) // 3
        carried = [*map(self.name, rest[:size]), self.new_name(node)]
        skipped = language.operations["logical_not"].format(self.name(when))
        start = [*map(self.name, rest[size : 2 * size]), skipped]
        advanced = map(self.name, [*rest[2 * size :], done])
        body = self.scopes.pop(rest[0].serial, [])
        body += [
            language.declare.format(f"n{x}", y) for x, y in zip(carried, advanced, strict=True)
        ]
        body += [language.assign.format(x, f"n{x}") for x in carried]
        self.scopes[max(node.loops, default=0)] += [
            *(language.declare.format(x, y) for x, y in zip(carried, start, strict=True)),
            language.repeat.format(limit=int(limit), done=carried[-1]),
            _indent(body, 1),
            language.end,
        ]
        self.results[node.serial] = carried


def write_source(
    language: Language,
    parameters: Sequence[Symbol],
    inputs: Sequence[Sequence[Scalar]],
    outputs: Sequence[Sequence[Scalar]],
) -> str:
    """The function `run`, whose arrays are the inputs and then the outputs, a row a point."""
    writer = _Writer(language)
    loads = {x.serial: f"parameters[{i}]" for i, x in enumerate(parameters)}
    uniform = set(loads)
    for array, row in enumerate(inputs):
        for column, x in enumerate(row):
            if isinstance(x, Symbol):
                loads[x.serial] = f"arrays[{array}][i * {len(row)} + {column}]"
    needed = ancestors((x for row in outputs for x in row), lambda x: x.serial not in loads)
    for symbol in needed:
        if symbol.serial in loads:
            writer.declare(symbol, loads[symbol.serial], uniform=symbol.serial in uniform)
        else:
            writer.write(symbol)
    stores = [
        language.assign.format(f"arrays[{array}][i * {len(row)} + {column}]", writer.name(x))
        for array, row in enumerate(outputs, start=len(inputs))
        for column, x in enumerate(row)
    ]
    return language.program.format(
        setup=_indent(writer.setup, 1), body=_indent([*writer.scopes[0], *stores], 2)
    )
