"""Which take would bring the most of further takes within the risk limit, by the space that it would sweep."""

from dataclasses import dataclass

import numpy as np

from ...arrays import Bools, Floats, Ints
from ...model.model import Model
from ...verdict import Verdict
from ..things import Thing, max_risk_of, placed, surroundings_of, thing_at

SAMPLES = 1500
CANDIDATES = 200
ROWS = 24
VOXEL = 0.04  # m: about how closely a person follows a path that they were given
RISKIEST_END = 0.2  # of an unsure end: a riskier one would too often be inside something
NEIGHBOURS = 4  # the nearest ends, toward which a take's own may be moved
BLOCKED = 0.5  # the risk from which a take is expected to go round a place, and so not to sweep it


@dataclass(frozen=True, eq=False)
class Sweep:
    ends: Floats  # (2, states)
    gain: float  # the share of further takes that it is expected to bring within the limit
    thing: Thing | None  # that the straight motion runs into


def best_sweeps(model: Model, count: int, allow_unsure: bool, random: np.random.Generator) -> list[Sweep]:
    """Best first; each supposes that those before it were recorded.

    A state's risk is estimated again with no hazard in the voxels that the straight motion sweeps. It counts if that
    brings it within the limit, and as much as it is likely to be free.
    """
    shown = model.problem.demonstrations
    takes = [each.states for each in shown if not each.free_space] or [each.states for each in shown]
    if not takes:
        return []
    new_ends, states = _further_tasks(takes, random)
    risks, limit = model.risk(states), max_risk_of(model)
    ends = new_ends[model.risk(new_ends) < RISKIEST_END] if allow_unsure else _visited(takes)
    pairs = _pairs(model, ends, allow_unsure, random)
    open_ = (limit < risks) & (risks < BLOCKED)
    if not len(pairs) or not open_.any():
        return []
    region = surroundings_of(model)
    points, parts = region.body.surface(VOXEL)
    order = np.argsort(parts, kind="stable")
    points, parts = points[order], parts[order]
    places = placed(region.body, states[open_], points, parts)
    hazards = np.minimum(region.hazard.at(places.reshape(-1, 3)), 1e3).reshape(places.shape[:2])
    firsts = np.flatnonzero(np.diff(parts, prepend=-1))
    # These few points miss some of each part's worst, so their hazards are scaled up to the state's true total.
    totals = np.maximum.reduceat(hazards, firsts, axis=1).sum(axis=1)
    hazards = (hazards * (-np.log1p(-risks[open_]) / totals.clip(1e-12))[:, None]).astype(np.float32)
    worth = (1 - risks[open_]) * (totals > 0) / SAMPLES
    voxels, members = np.unique(_voxels(places).ravel(), return_inverse=True)
    members = members.reshape(hazards.shape)

    motions = np.linspace(pairs[:, 0], pairs[:, 1], ROWS, axis=1)
    along = model.risk(motions.reshape(-1, motions.shape[-1])).reshape(len(pairs), ROWS)
    swept = [
        np.isin(voxels, _voxels(placed(region.body, rows[chances < BLOCKED], points, parts)))
        for rows, chances in zip(motions, along, strict=True)
    ]

    def accepted(cleared: Bools) -> Bools:
        left = np.maximum.reduceat(hazards * ~cleared[members], firsts, axis=1).sum(axis=1)
        return np.asarray(left <= -np.log1p(-limit))

    found, cleared = [], np.zeros(len(voxels), dtype=bool)
    for _ in range(min(count, len(pairs))):
        gains = [float(worth @ accepted(cleared | each)) for each in swept]
        best = int(np.argmax(gains))
        found.append(Sweep(pairs[best], gains[best], _in_the_way(model, motions[best], along[best])))
        cleared |= swept[best]
        worth = worth * ~accepted(cleared)
    return found


def _further_tasks(takes: list[Floats], random: np.random.Generator) -> tuple[Floats, Floats]:
    """Ends that new tasks might have, and states on the way: takes, bent to end toward a neighbouring take's end."""
    ends = np.array([take[[0, -1]] for take in takes]).reshape(2 * len(takes), -1)
    nearest = np.linalg.norm(ends[:, None] - ends, axis=2).argsort(axis=1)[:, 1 : NEIGHBOURS + 1]
    chosen = random.integers(len(takes), size=SAMPLES)
    own = 2 * chosen[:, None] + np.arange(2)
    others = nearest[own, random.integers(nearest.shape[1], size=own.shape)]
    shifts = random.uniform(-0.5, 1, (*own.shape, 1)) * (ends[others] - ends[own])
    shares, states = random.uniform(size=SAMPLES), np.zeros((SAMPLES, ends.shape[1]))
    for index, take in enumerate(takes):
        lengths = np.append(0, np.linalg.norm(np.diff(take, axis=0), axis=1).cumsum())
        states[chosen == index] = take[np.searchsorted(lengths, shares[chosen == index] * lengths[-1])]
    states += shifts[:, 0] + shares[:, None] * (shifts[:, 1] - shifts[:, 0])
    return (ends[own] + shifts).reshape(-1, ends.shape[1]), states


def _visited(takes: list[Floats]) -> Floats:
    """The takes' ends, and two places between them. The ends count twice, since most unknown space is beside them."""
    return np.vstack([take[[0, 0, len(take) // 3, 2 * len(take) // 3, -1, -1]] for take in takes])


def _pairs(model: Model, states: Floats, allow_unsure: bool, random: np.random.Generator) -> Floats:
    """(n, 2, states), of ends that are rounded to be read by a person."""
    ends = random.permutation(states)[: 4 * CANDIDATES].round(4) + 0.0
    verdicts = model.classify(ends)
    ends = ends[verdicts != Verdict.UNSAFE if allow_unsure else verdicts == Verdict.SAFE]
    ends = ends[np.array([not surroundings_of(model).self_collision(each) for each in ends], dtype=bool)]
    pairs = ends[random.integers(max(len(ends), 1), size=(CANDIDATES if len(ends) else 0, 2))]
    return np.asarray(pairs[(pairs[:, 0] != pairs[:, 1]).any(axis=1)])


def _voxels(places: Floats) -> Ints:
    return np.asarray(np.floor(places / VOXEL).astype(np.int64) @ np.array([2**40, 2**20, 1]))


def _in_the_way(model: Model, motion: Floats, risks: Floats) -> Thing | None:
    reason = surroundings_of(model).explain(motion[risks.argmax()])
    return thing_at(model, np.asarray(reason.risk_place)) if reason.risk >= BLOCKED and reason.risk_link else None
