"""The paper's method and ours share no search, so each checks the other."""

import re

import numpy as np
import pytest

from kkt_constraint_learning import Verdict, learn
from kkt_constraint_learning.experiments.scenes.random_scenes import KINDS, random_scene
from kkt_constraint_learning.experiments.scenes.scoring import sample_points, score

# A scene of each form that SCIP settles in a second or two. Recordings are only estimated by the paper's method.
SEEDS = dict(zip(KINDS, (0, 1, 34, 3, 4, 69, 6, 7, 8, 9, 10, 11, 28, 45, 14), strict=False))


@pytest.mark.parametrize("kind", SEEDS)
def test_they_never_contradict_and_our_ranges_lie_inside_the_papers(kind):
    scene = random_scene(SEEDS[kind], kind, noisy=False)
    ours, papers = learn(scene.problem), learn(scene.problem, method="paper", time_limit=120)
    assert papers.findings.examples
    for name in scene.problem.unknown:
        points = sample_points(scene, name, 20_000, np.random.default_rng(0))
        pairs = set(zip(ours.classify(points, name).tolist(), papers.classify(points, name).tolist(), strict=True))
        assert not pairs & {(Verdict.SAFE, Verdict.UNSAFE), (Verdict.UNSAFE, Verdict.SAFE)}
        # With `boxes: auto`, fewer boxes than the true number void the guarantee, and change what a range is of.
        if papers.findings.box_counts == scene.box_counts:
            assert score(papers, scene, name, count=20_000).wrong == 0
        if ours.findings.box_counts == papers.findings.box_counts:
            assert_inside(ours.findings.ranges[name], papers.findings.ranges[name], 2 * scene.problem.contact_tolerance)


def by_side(ranges):
    """Each method numbers boxes that can trade places in its own way, so their ranges are compared together."""
    grouped = {}
    for key, ends in ranges.items():
        grouped.setdefault(re.sub(r"^box_\d+\.", "", key), []).extend(ends)
    return {key: (min(ends), max(ends)) for key, ends in grouped.items()}


def assert_inside(ours, papers, rounding):
    ours, papers = by_side(ours), by_side(papers)
    for key, (low, high) in papers.items():
        assert low - rounding <= ours[key][0] <= ours[key][1] <= high + rounding, key
