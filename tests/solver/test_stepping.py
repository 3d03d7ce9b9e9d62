"""Seeded properties of the choice of steps, and of the search for separate bodies."""

import numpy as np
import pytest
from scipy.sparse import coo_matrix, csgraph
from small_cases import column

from unsat_fenicsx.case.running import Run
from unsat_fenicsx.solver.checks.supports import _connect
from unsat_fenicsx.solver.discrete.balance import Total
from unsat_fenicsx.solver.model import Solver, Stage
from unsat_fenicsx.solver.stages.stepping import Clock, Stepper


@pytest.mark.parametrize("seed", range(20))
def test_steps_land_on_every_stop_whatever_fails(seed):
    random = np.random.default_rng(seed)
    duration = 10 ** random.uniform(-2, 9)
    outputs, breaks = np.sort(random.uniform(0, duration, (2, 3)))
    steps = int(random.integers(1, 9)) if seed % 2 else None
    stage = Stage(duration=duration, steps=steps, outputs=3, output_times=outputs.tolist())
    clock, times, shown, total = Clock(), [0.0], [], Total()
    stepper = Stepper(stage, Solver(scheme="bdf2"), clock, breaks)
    while clock.elapsed < duration:
        span = stepper.propose()
        if random.random() < 0.1:
            assert stepper.cut(span)
        elif stepper.accept(span, None if steps else 10 ** random.uniform(-3, 0.6)):
            times.append(span.end)
            shown += [span.end] * stepper.at_output
            total.add(2.0, span)
    assert times[-1] == duration
    assert np.diff(times).min() > 0
    assert shown == pytest.approx(np.sort(np.r_[outputs, duration * np.arange(1, 4) / 3]))
    assert steps or set(breaks) <= set(times)
    assert total.value == pytest.approx(2 * duration)


def test_a_leap_is_not_started_from_the_trend_of_a_far_shorter_step():
    case = column({"type": "pressure", "on": "top", "value": {"start": 0, "end": 50}})
    analysis = Run(case).analysis
    analysis.start()
    analysis.step()
    field = analysis.problem.displacement
    analysis.predictor.guess(100.0, [50.0])
    assert field.values == pytest.approx(3 * field.past.value)
    analysis.predictor.guess(5000.0, [50.0])
    assert field.past.value.any() and np.array_equal(field.values, field.past.value)


@pytest.mark.parametrize("seed", range(5))
def test_bodies_are_the_graphs_components(seed):
    pairs = np.random.default_rng(seed).integers(0, 200, (150, 2))
    _, expected = csgraph.connected_components(coo_matrix((np.ones(150), pairs.T), (200, 200)))
    found = _connect(pairs, 200)
    assert np.array_equal(found[:, None] == found, expected[:, None] == expected)


def test_a_step_that_no_cut_helps_is_lengthened_and_then_given_up():
    stage, clock = Stage(duration=1e6), Clock()
    sizes = []
    while True:
        stepper = Stepper(stage, Solver(), clock, [])  # as after resuming: the clock holds it all
        sizes.append(stepper.propose().size)
        if not stepper.retry(stepper.propose()):
            break
    assert np.diff(sizes[:-4]).max() < 0
    assert sizes[-5] < 1e-8 * stage.duration
    assert sizes[-4:] == pytest.approx([1, 10, 100, 1000])


@pytest.mark.parametrize(("slump", "may_stay_long"), [(0.001, True), (0.5, False)])
def test_steps_across_snaps_stay_long_only_while_the_soil_moves_little(slump, may_stay_long):
    stepper = Stepper(Stage(duration=1e6, first_step=100), Solver(), Clock(), [])
    for _ in range(3):
        assert stepper.accept(stepper.propose(), 1.0, snapped=True, slump=slump)
    assert stepper.accept(stepper.propose(), 100.0, snapped=True) == may_stay_long
