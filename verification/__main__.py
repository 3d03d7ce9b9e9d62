"""Run verification cases, and rewrite their rows in docs/verification.md."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor

from verification.registry import all_cases
from verification.table import rewrite, run_case


def main() -> int:
    """The exit status is 1 if a row misses its tolerance, unless by as much as is known."""
    parser = argparse.ArgumentParser(prog="python -m verification", description=__doc__)
    parser.add_argument("names", nargs="*", help="modules or module.case; all if omitted")
    parser.add_argument("--processes", type=int, choices=(1, 2), default=2)
    arguments, cases = parser.parse_args(), all_cases()
    keys = {name: {name, name.partition(".")[0]} for name in cases}
    for name in set(arguments.names).difference(*keys.values()):
        parser.error(f"no case or module '{name}'; the cases are {', '.join(cases)}")
    chosen = [x for x in cases if not arguments.names or keys[x] & set(arguments.names)]
    if min(arguments.processes, len(chosen)) == 1:
        results = dict(zip(chosen, map(run_case, chosen), strict=True))
    else:
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            results = dict(zip(chosen, pool.map(run_case, chosen), strict=True))
    rewrite(cases, results)
    rows = [row for case_rows in results.values() for row in case_rows]
    print(f"{sum(row.met for row in rows)} of {len(rows)} rows meet their tolerance")
    return int(not all(row.as_expected for row in rows))


if __name__ == "__main__":
    sys.exit(main())
