import pickle

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.model.surroundings.grid import Grid
from kkt_constraint_learning.model.surroundings.region import SurroundingsRegion
from kkt_constraint_learning.model.surroundings.swept import sweep
from kkt_constraint_learning.problem.robot.body import Body

LOW, PITCH, SHAPE = np.array([-0.72, -0.72, -0.09]), 0.015, (96, 96, 72)
POST = [0, -0.5]  # a thin post, evidently there
STATES = np.random.default_rng(0).uniform([-4, -1.5, -2], [4, 0.6, 2], (2500, 3))


@pytest.fixture(scope="module")
def region(crane, take_of):
    random, centres = np.random.default_rng(0), LOW + PITCH * (np.moveaxis(np.indices(SHAPE), 0, -1) + 0.5)
    hazard = 1e-4 * random.random(SHAPE) ** 4
    for place in random.uniform([-0.6, -0.6, 0], [0.6, 0.6, 0.9], (25, 3)):
        hazard += 0.1 * np.exp(-np.linalg.norm(centres - place, axis=-1) / 0.02)
    hazard[random.random(SHAPE) < 1e-4] = 0.5  # lone voxels, which a coarse look-up must not miss
    hazard[np.linalg.norm(centres[..., :2] - POST, axis=-1) < 0.02] = np.inf
    takes = [take_of(np.linspace([0, -0.1 * k, 0], [2, -0.1 * k, 0], 60)) for k in range(3)]
    volume = sweep(crane.body, takes, crane.surroundings)
    return SurroundingsRegion(crane.surroundings, crane.body, volume, Grid(LOW, PITCH, hazard))


def plain_risks(region, states, spacing):
    points, parts = region.body.surface(spacing)
    world = np.einsum("nkij,kj->nki", region.body.poses(states)[:, parts], np.c_[points, np.ones(len(points))])
    hazards = region.hazard.at(world).astype(float)
    return -np.expm1(-sum(hazards[:, parts == part].max(axis=1) for part in np.unique(parts)))


def test_risk_sums_each_parts_largest_hazard(region):
    states = STATES[region.verdicts(STATES) != Verdict.UNSAFE][:400]
    risks = region.risks(states)
    # The kernel reads a few more points than its spacing asks for; rounding may move one across a voxel's face.
    assert np.mean(risks >= plain_risks(region, states, 0.75 * PITCH) - 1e-7) > 0.99
    assert np.mean(risks <= plain_risks(region, states, 0) + 1e-7) > 0.99
    assert np.ptp(risks) > 0.3


def test_the_fast_test_agrees_with_the_verdict_and_the_risk_at_every_level(region):
    verdicts, risks = region.verdicts(STATES), region.risks(STATES)
    assert (risks[verdicts == Verdict.UNSAFE] == 1).all()
    for level in (0, 2e-4, 0.001, 0.01, 0.3, 1, *risks[:10]):
        expected = (verdicts == Verdict.SAFE) | ((verdicts == Verdict.UNSURE) & (risks <= level) & (level > 0))
        assert np.array_equal(region.accepts_each(STATES, level), expected)
        assert [region.accepts(state, level) for state in STATES[:50]] == expected[:50].tolist()


def test_the_portable_build_gives_the_same_bits(region, monkeypatch):
    monkeypatch.setenv("KKT_PORTABLE", "1")
    portable, near = pickle.loads(pickle.dumps(region)), STATES * [0.2, 0.05, 0.02] + [1, 0, 0]
    assert 0.1 < np.mean(region.verdicts(near) == Verdict.SAFE) < 0.9
    assert np.array_equal(portable.verdicts(near), region.verdicts(near))
    assert np.array_equal(portable.risks(STATES), region.risks(STATES))
    assert np.array_equal(portable.accepts_each(STATES, 0.01), region.accepts_each(STATES, 0.01))


def test_a_motions_risk_bounds_every_state_on_it_and_is_tight(region):
    ratios, proved = [], 0
    for start, step in zip(STATES[:120], STATES[120:240] * 0.1, strict=True):
        along = start + np.linspace(0, 1, 400)[:, None] * step
        bound, risks = region.motion_risk(start, start + step), region.risks(along)
        assert risks.max() <= bound
        ratios.append(bound / risks.max())
        fraction = region.first_unproved(start, start + step, 0.01)
        assert region.accepts_each(along[: 400 if fraction is None else int(399 * fraction)], 0.01).all()
        assert (fraction is None) == (region.first_unproved(start, start + step, 0.01, locate=False) is None)
        proved += fraction is None
    assert np.quantile(ratios, 0.9) < 1.15
    assert 20 < proved < 110


def test_a_motion_through_a_thin_post_is_not_proved_by_its_clear_ends(region):
    start, end = [-1.2, 0, 0], [-2.3, 0, 0]
    assert region.accepts_each([start, end], 1).all()
    assert region.motion_risk(start, end) == 1
    assert 0.25 < region.first_unproved(start, end, 1) < (np.pi / 2 - 1.2) / 1.1


def test_reasons_name_the_link_and_the_place(region):
    inside, sunk, out = (region.explain(state) for state in ([-np.pi / 2, 0, 0], [1, 0.3, 1], [1, 0, 0.3]))
    assert (inside.verdict, inside.cause, inside.link, inside.risk) == (Verdict.UNSAFE, "inside", "jib", 1)
    assert inside.place[:2] == pytest.approx(POST, abs=0.03)
    assert (sunk.cause, sunk.link) == ("below_floor", "jib") and sunk.place[2] < -0.09
    assert (out.verdict, out.link) == (Verdict.UNSURE, "jib") and "outside the space" in out.text
    assert region.explain([1, 0, 0]).cause == "swept"


def test_a_box_of_states_gets_a_verdict_that_holds_throughout(region):
    def verdict(middle, half):
        return region.box_verdict(np.subtract(middle, half), np.add(middle, half))

    assert [verdict([1, 0, 0], half) for half in (0.002, 0.05)] == [Verdict.SAFE, Verdict.UNSURE]
    assert [verdict([1, 0.3, 1], half) for half in (0.01, 0.5)] == [Verdict.UNSAFE, Verdict.UNSURE]


def test_self_collision_is_found_in_states_and_between_them(region):
    assert region.self_collision([0, 0, 2]) is None
    assert region.self_collision([0, 0, 2.9]) == ("turret", "jib")
    fraction = region.first_self_collision([0, 0, 2], [1, 0, 2.9])
    assert region.self_collision([0, 0, 2 + 0.9 * fraction]) is None
    assert region.self_collision([0, 0, 2.02 + 0.9 * fraction])
    assert region.first_self_collision([0, 0, 0], [1, 0, 2]) is None


@pytest.mark.parametrize("value", [np.nan, np.inf, 1e300])
def test_a_value_that_is_no_number_is_never_accepted(region, value):
    state = [value, 0, 0]
    assert (region.verdict(state), region.risks([state])[0], region.accepts(state, 1)) == (Verdict.UNSURE, 1, False)
    assert (region.first_unproved([1, 0, 0], state, 1), region.motion_risk([1, 0, 0], state)) == (0, 1)
    assert not region.accepts([3, 0, 0], np.nan)
    with pytest.raises(InputError, match=r"shape \(3,\)"):
        region.verdict([value, 0])


def test_space_that_the_hazard_grid_does_not_cover_is_risky(region):
    small = region.with_hazard(Grid(np.array([-0.1, -0.1, -0.1]), 0.05, np.zeros((16, 4, 12))))
    assert small.risks([[0, 0, 0], [3, 0, 0]]).round(3).tolist() == [0, 1]


def test_damaged_arrays_are_refused_or_harmless(crane, take_of):
    volume = sweep(crane.body, [take_of(np.linspace([0, 0, 0], [0.1, 0, 0], 9))], crane.surroundings)
    sound = SurroundingsRegion(crane.surroundings, crane.body, volume, Grid(LOW, 0.2, np.full((8, 8, 6), 0.01)))
    random, refused, whole = np.random.default_rng(0), 0, {**crane.body.arrays, **sound.arrays}
    for name in whole:
        for wrong in (None, -1, 100, 30000):
            damaged = whole[name].ravel()[:-1] if wrong is None else whole[name].copy()
            if wrong is not None:
                damaged.flat[random.integers(damaged.size)] = np.array(wrong).astype(damaged.dtype)
            arrays = whole | {name: damaged}
            try:
                region = SurroundingsRegion.from_arrays(crane.surroundings, Body(crane.body.links, arrays), arrays)
                assert ((region.risks(STATES[:5]) >= 0) & (region.verdicts(STATES[:5]) <= 2)).all()
                region.explain([0.05, 0, 0.02]), region.self_collision([0, 0, 2.9], 0.01)
            except (ValueError, LookupError):
                refused += 1
    assert refused > 2 * len(whole) / 1.5
