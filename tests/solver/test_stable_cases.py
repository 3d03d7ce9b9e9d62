"""Seeded problems that cannot fail finish on default settings, and conserve what they hold."""

import numpy as np
import pytest
import warm_cases
from stable_cases import FAMILIES, RETENTION_LAWS, draw

import unsat_fenicsx as unsat

QUICK = (0,)
EVERY_LAW_IN_EVERY_FAMILY = range(len(FAMILIES) * len(RETENTION_LAWS))


@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(x, marks=() if x in QUICK else pytest.mark.slow)
        for x in EVERY_LAW_IN_EVERY_FAMILY
    ],
)
def test_it_finishes(seed):
    check(draw(seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(len(warm_cases.FAMILIES) * len(RETENTION_LAWS)))
def test_a_heated_or_ventilated_one_finishes(seed):
    check(warm_cases.draw(seed))


def check(table):
    result = unsat.run(unsat.Case(**table))
    summary = result.summary
    assert summary["status"] == "completed"
    assert not [x for x in summary["warnings"] if "at failure" in x]
    assert np.isfinite(result.history["answer"][-1])
    assert max(summary[f"{name}_balance_error"] for name in summary["balances"]) < 1e-8
