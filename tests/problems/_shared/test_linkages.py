"""The shared kinematics against geometry and finite differences, and what all four promise."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optfw as of
from optfw_problems._shared.linkages import four_bar, slider_crank
from optfw_problems._shared.linkages.batches import assembly_penalty, failed_stage
from optfw_problems._shared.linkages.plane import cross, turned, unit

NAMES = ["harvester-linkage", "spatial-dwell", "variable-stroke", "path-generator"]
CASES = [*((name, {}) for name in NAMES), ("path-generator", {"path": "circle"})]
STEP = 1e-4
angles, branches = st.floats(-7, 7), st.sampled_from([1, -1])


def differences(values):
    before, here, after = values
    return (after - before) / (2 * STEP), (after - 2 * here + before) / STEP**2


def random_designs(problem, count):
    return pd.DataFrame(problem.space.decode(problem.space.sample(count, np.random.default_rng(0))))


@given(angles, angles, st.floats(0.1, 0.5), st.floats(0.9, 1.2), st.floats(0.9, 1.2), branches)
def test_four_bar_closes_on_its_branch_with_the_right_rates(at, tilt, a, b, c, branch):
    crank, pivot = a * unit(at + STEP * np.arange(-1, 2)), unit(tilt)
    pose = four_bar.close(crank, pivot, b, c, branch)
    assert crank + pose.coupler == pytest.approx(pivot + pose.rocker)
    assert abs(pose.coupler) == pytest.approx(b)
    assert abs(pose.rocker) == pytest.approx(c)
    assert (np.sign(cross(pivot - crank, pose.coupler)) == branch).all()
    assert pose.cos_transmission == pytest.approx(np.cos(np.angle(pose.rocker / pose.coupler)))
    w3, w4, alpha3, alpha4 = (rate[1] for rate in four_bar.rates(crank, pose))
    assert (w3, alpha3) == pytest.approx(differences(turned(pose.coupler)), abs=1e-5)
    assert (w4, alpha4) == pytest.approx(differences(turned(pose.rocker)), abs=1e-5)


@given(angles, st.floats(-2, 2), st.floats(-2, 2), st.floats(-0.5, 0.5), branches)
def test_slider_crank_closes_with_the_right_rates(at, speed, acceleration, offset, branch):
    time = STEP * np.arange(-1, 2)
    crank = unit(at + speed * time + acceleration * time**2 / 2)
    pose = slider_crank.close(crank, 2.0, offset, branch)
    assert crank + pose.rod == pytest.approx(pose.position + 1j * offset)
    assert abs(pose.rod) == pytest.approx(2.0)
    rates = [rate[1] for rate in slider_crank.rates(crank, speed, acceleration, pose)]
    expected = [*differences(pose.position), *differences(turned(pose.rod))]
    assert rates == pytest.approx(expected, abs=1e-5)


@given(st.floats(20, 70), st.floats(30, 50))
def test_centric_crank_rocker_has_its_swing_time_ratio_and_transmission(swing, least):
    a, b, c = four_bar.centric_crank_rocker(*np.radians([swing, least]))
    start, _ = four_bar.dead_centre(1.0, a + b, c)
    pose = four_bar.close(a * unit(start + np.radians(np.arange(3600) / 10)), 1.0, b, c)
    rocker, mu = np.degrees(turned(pose.rocker)), np.degrees(np.arccos(pose.cos_transmission))
    assert (rocker.argmin(), rocker.argmax()) == (0, 1800)
    assert (rocker.max(), mu.min(), mu.max()) == pytest.approx((swing, least, 180 - least), 1e-4)


def test_an_open_loop_is_nan_without_a_warning():
    pose = four_bar.close(unit(np.pi), 1.0, 0.5, 0.5)
    assert np.isnan(pose.coupler) and pose.cos_transmission < -1
    assert np.isnan(slider_crank.close(unit(np.pi / 2), 0.5, 0.0).position)


def test_the_penalty_ranks_by_stage_and_then_by_gap():
    first = (np.array([1, 1, 1, 1, 0, 0], bool), np.array([9, 9, 9, 9, 0, np.inf]))
    second = (np.array([1, 0, 0, 0, 0, 1], bool), np.array([9, 0, 2, np.nan, 9, 9]))
    penalty = assembly_penalty(first, second)
    assert penalty[0] == 0 and (np.diff(penalty) > 0).all()
    assert "".join(failed_stage(value, "ab") for value in penalty[1:]) == "bbbaa"


@pytest.mark.parametrize(("name", "parameters"), CASES)
def test_what_cannot_run_is_infeasible_by_degrees_and_batches_equal_single_designs(
    name, parameters
):
    problem = of.get_problem(name, **parameters)
    designs = random_designs(problem, 600)
    table = problem.evaluate(designs)
    assert (table["status"] == "ok").all()
    stuck = table[list(problem.objectives)].isna().any(axis=1)
    assert 0.5 < stuck.mean() < 0.8
    assert (table["violation"][stuck] > 0).all()
    assert table["violation"][stuck].nunique() > 0.9 * stuck.sum()
    assert table.loc[~stuck, list(problem.returns)].notna().all(axis=None)
    for row in table.index[~stuck][[0, 70, -1]]:
        alone = problem.evaluate(designs.loc[[row]])
        pd.testing.assert_frame_equal(alone, table.loc[[row]], rtol=1e-9)


@pytest.mark.parametrize("name", NAMES)
def test_memory_does_not_grow_with_designs_times_positions(name):
    problem = of.get_problem(name)
    designs = pd.DataFrame([problem.design()] * 3000)
    tracemalloc.start()
    try:
        assert problem.evaluate(designs)["feasible"].all()
        assert tracemalloc.get_traced_memory()[1] < 40e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "link", "length"),
    [
        ("harvester-linkage", "coupler", 0.1524),
        ("spatial-dwell", "coupler a3", 0.5 * 4.3022),
        ("variable-stroke", "rod a3", 1.9067),
        ("path-generator", "rocker x3", 1.3505),
    ],
)
def test_animations_are_to_scale_and_cover_a_turn(name, link, length):
    figure = of.analyze(name, "animation")["animation"]
    assert figure.layout.yaxis.scaleanchor == "x"
    assert float(figure.frames[-1].name) - float(figure.frames[0].name) == 360
    trace = [trace.name for trace in figure.data].index(link)
    bars = [frame.data[frame.traces.index(trace)] for frame in figure.frames]
    ends = np.array([np.array(bar.x) + 1j * np.array(bar.y) for bar in bars])
    assert abs(np.diff(ends)) == pytest.approx(length, rel=1e-4)
    assert ends[-1] == pytest.approx(ends[0], abs=1e-6)
    assert abs(ends - ends[0]).max() > 0.1 * length
