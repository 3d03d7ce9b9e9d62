"""The product against closed forms, publications and other solvers.

A case is a function, in any module of this package, that is marked `@case()` and returns or yields
`Row`s. `python -m verification` tabulates them, and tests/verification asserts them.
"""

from verification.registry import Miss, Row, all_cases, case
from verification.running import demo, solve, value_at

__all__ = ["Miss", "Row", "all_cases", "case", "demo", "solve", "value_at"]
