from dataclasses import replace

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.model.surroundings import swept
from kkt_constraint_learning.model.surroundings.grid import Grid
from kkt_constraint_learning.model.surroundings.occupancy import occupancy
from kkt_constraint_learning.model.surroundings.region import SurroundingsRegion
from kkt_constraint_learning.model.surroundings.swept import sweep

NOTHING = Grid(np.full(3, -1.0), 2.0, np.zeros((1, 1, 1)))
SLEW = np.linspace([0, 0, 0], [2, 0, 0], 26)  # the jib's tip moves 5 cm a sample, four times its width


def region_of(crane, *takes, **changes):
    constraint = replace(crane.surroundings, **changes)
    return SurroundingsRegion(constraint, crane.body, sweep(crane.body, takes, constraint), NOTHING)


def test_a_steady_motion_is_safe_between_its_samples_and_no_farther_than_the_tolerance(crane, take_of):
    region = region_of(crane, take_of(SLEW))
    assert region.first_unproved(SLEW[0], SLEW[-1]) is None
    assert region.verdict([1 + 2 * np.pi, 0, 0]) == Verdict.SAFE
    tip_rises = np.array([0.007, 0.0102])
    states = np.column_stack([[1.04, 1.04], [0, 0], -tip_rises / 0.32])
    assert region.verdicts(states).tolist() == [Verdict.SAFE, Verdict.UNSURE]
    assert 2 / 3 < region.first_unproved([0, 0, 0], [3, 0, 0]) < (2 + 0.0102 / 0.62) / 3


@pytest.mark.parametrize("flaw", ["marked gap", "silence", "leap", "corner", "no times"])
def test_what_nobody_saw_is_not_swept(crane, take_of, flaw):
    take, unseen = take_of(SLEW), SLEW[12:14].mean(axis=0)
    if flaw == "marked gap":
        take = replace(take, gaps=(12,))
    elif flaw == "silence":
        take = replace(take, times=take.times + 0.3 * (np.arange(26) > 12))
    elif flaw == "leap":
        take = take_of(np.vstack([np.linspace([0.9, 0, 0], SLEW[12], 20), np.linspace(SLEW[13], [1.1, 0, 0], 20)]))
    elif flaw == "corner":
        take = take_of(SLEW - np.outer(np.arange(26) - 13, [0, 0.05, 0]).clip(min=0))
    else:
        take = replace(take, times=None)
    region = region_of(crane, take)
    assert (region.verdicts(take.states) == Verdict.SAFE).all()
    assert region.verdict(unseen) == Verdict.UNSURE


@pytest.mark.parametrize("tolerance", [0, 0.001, 0.05])
def test_own_states_are_safe_at_any_tolerance(crane, take_of, tolerance):
    take = take_of(SLEW / 4 + np.random.default_rng(0).normal(0, 0.003, SLEW.shape), rate=1000)
    region = region_of(crane, take, tolerance=tolerance)
    assert (region.verdicts(take.states) == Verdict.SAFE).all()
    assert region.verdict([0.25, 0, -(tolerance + 0.01) / 0.3]) == Verdict.UNSURE


def test_one_more_take_extends_the_volume_and_a_removed_one_leaves_no_trace(crane, take_of, monkeypatch):
    first, second = take_of(SLEW), take_of(SLEW - [1, 0.5, 0])
    before, afresh = (sweep(crane.body, takes, crane.surroundings) for takes in ([first], [first, second]))
    drawn, honest = [], swept.anchors
    monkeypatch.setattr(swept, "anchors", lambda body, take, *rest: drawn.append(take) or honest(body, take, *rest))
    extended = sweep(crane.body, [first, second], crane.surroundings, before)
    assert drawn == [second]
    assert all(np.array_equal(extended.arrays[name], afresh.arrays[name]) for name in afresh.arrays)
    shrunk = sweep(crane.body, [first], crane.surroundings, extended)
    assert all(np.array_equal(shrunk.arrays[name], before.arrays[name]) for name in before.arrays)


def test_a_large_cell_gets_a_coarser_grid_that_is_still_sound(crane, take_of, monkeypatch):
    monkeypatch.setattr(swept, "MAX_NODES", 5000)
    region = region_of(crane, take_of(SLEW))
    assert region.swept.grid().values.size <= 5000
    assert "fewer states are safe" in region.swept.notes[0]
    assert region.verdicts([SLEW[5], [1, 0, -0.0102 / 0.32]]).tolist() == [Verdict.SAFE, Verdict.UNSURE]


def test_the_floor_spares_what_stands_in_it_and_a_take_that_grazes_it(crane, take_of):
    def dipping(depth):
        return [0, np.arcsin((0.3 + depth) / np.hypot(0.62, 0.006)) - np.arctan(0.006 / 0.62), 0]

    region = region_of(crane, take_of(np.linspace([0, 0, 0], dipping(0.004), 60)))
    assert region.swept.notes == ("cell: jib goes 4.0 mm below the floor in the takes, so it may go that low.",)
    assert region.verdicts([dipping(0.004), dipping(0.006)]).tolist() == [Verdict.SAFE, Verdict.UNSAFE]
    with pytest.raises(InputError, match=r"take.csv: after 1.18 s, jib is 0.050 m below the floor.*lower or remove"):
        region_of(crane, take_of(np.linspace([0, 0, 0], dipping(0.05), 60)))


def test_takes_in_which_nothing_moves_are_refused(crane, take_of):
    with pytest.raises(InputError, match="no link moves"):
        region_of(crane, take_of(SLEW * 1e-4))


def test_occupancy_marks_only_voxels_in_the_arm_and_most_of_those(crane):
    low, pitch, shape = np.array([0.053, -0.1, 0.2]), 0.011, (20, 18, 18)
    centres = low + pitch * (np.moveaxis(np.indices(shape), 0, -1) + 0.5)
    depths = 0.025 - abs(centres[..., 1:] - [0, 0.3]).max(axis=-1)
    marked = occupancy(crane.body, [0, 0, 0], low, pitch, shape)
    assert (depths[marked] >= 0).all()
    assert marked[depths > 0.004].all()
