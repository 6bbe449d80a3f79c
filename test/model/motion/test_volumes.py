import itertools

import numpy as np
import pytest

from kkt_constraint_learning import InputError, Verdict
from kkt_constraint_learning.model.regions import inside
from kkt_constraint_learning.model.volumes.around import volume_around
from kkt_constraint_learning.model.volumes.covers import cover
from kkt_constraint_learning.model.volumes.extents import extent


def probes(box, random, count=300):
    """Its corners, points on its faces, and points inside."""
    low, high = box
    points = np.clip(random.uniform(low - 0.2 * (high - low), high + 0.2 * (high - low), (count, len(low))), low, high)
    return np.vstack([points, [*itertools.product(*np.transpose(box))]])


def random_plane(handmade, random, kind):
    """Sides on a grid, so that boxes touch and line up."""
    low = random.integers(-5, 3, (6, 2))
    must = np.stack([low, low + random.integers(1, 4, (6, 2))], axis=1)
    return handmade.plane(must + random.integers(0, 2, (6, 2, 2)) * [[-0.5], [0.5]], must, kind)


@pytest.mark.parametrize("kind", ["keep_out", "keep_in"])
def test_among_boxes_a_volume_is_sound_and_no_side_can_move(handmade, kind):
    random, seen = np.random.default_rng(0), set()
    for _ in range(25):
        model, point = random_plane(handmade, random, kind), random.uniform(-4, 4, 2)
        volume = volume_around(model, point, "boxes")
        box = np.array([volume.low, volume.high])
        seen.add(volume.verdict)
        assert inside(box[None], point)
        assert (model.classify(probes(box, random)) == model.verdict(point)).all()
        for side, axis in np.argwhere((abs(box) < 6 - 1e-7) & (volume.verdict != Verdict.UNSURE)):
            edge = np.linspace(*box, 50)
            edge = np.vstack([edge, np.clip(np.round(edge * 2) / 2, *box)])
            edge[:, axis] = np.round(box[side, axis] * 2) / 2
            assert edge[0, axis] == pytest.approx(box[side, axis], abs=1e-7)
            beyond = edge + np.eye(2)[axis] * (2 * side - 1) * 1e-7
            assert (model.classify(np.vstack([edge, beyond])) != volume.verdict).any()
    assert seen == set(Verdict)


def test_a_volume_holds_the_largest_cube(handmade):
    volume = volume_around(handmade.plane([(1, 2), (3, 3)]), [0, 0])
    assert [*volume.low, *volume.high] == pytest.approx([-6, -6, 6, 2])


def test_a_volume_spans_boxes_that_overlap_but_not_open_ones_that_touch(handmade):
    for second, reach in ((0.9, 3), (1, 1)):
        boxes = [[(0, 0), (1, 1)], [(second, 0), (3, 1)]]
        assert volume_around(handmade.plane(boxes, boxes), [0.5, 0.5]).high == pytest.approx([reach, 1])


def test_volumes_through_kinematics_and_curves_are_sound_and_not_tiny(handmade):
    random = np.random.default_rng(1)
    arm = handmade.arm([(0.3, -0.5, 0.2), (0.9, 0.5, 0.9)])
    diamond = [(-9, -9, -1, -1), (9, 9, 1, 1)]
    turned = handmade.plane(diamond, diamond, directions={"a": [1, 1], "b": [1, -1]})
    cases = [(arm, [0, -0.5, 0, 0.3, 0, 0.2, 0]), (arm, [0, 0.6, 0, -1.3, 0, 0.3, 0])]
    cases += [(model, point) for model in (handmade.ellipse(), turned) for point in ([0.1, 0.1], [1, 1.2])]
    for model, point in cases:
        volume = volume_around(model, point)
        assert volume.verdict == model.verdict(point) != Verdict.UNSURE
        assert (model.classify(probes([volume.low, volume.high], random, 5000)) == volume.verdict).all()
        assert (volume.high - volume.low).min() > 0.1


def test_a_bad_point_has_no_volume(handmade):
    model = handmade.ellipse()
    assert volume_around(model, [np.nan, 0]).verdict == Verdict.UNSURE
    for arguments in ([[1, 2, 3]], [[1, 2], "glas"]):
        with pytest.raises(InputError):
            volume_around(model, *arguments)


def covered_share(model, constraint, random, **options):
    found = cover(model, constraint, **options)
    points = random.uniform(*extent(model, constraint), (5000, len(found.coordinates)))
    shares = []
    for verdict, boxes in ((Verdict.SAFE, found.safe), (Verdict.UNSAFE, found.unsafe)):
        assert len(boxes) <= options.get("max_boxes", 1000)
        assert all((model.classify(probes(box, random, 20), constraint) == verdict).all() for box in boxes)
        shares.append(inside(boxes, points[model.classify(points, constraint) == verdict]).mean())
    return min(shares)


@pytest.mark.parametrize("kind", ["keep_out", "keep_in"])
def test_boxes_are_covered_exactly(handmade, kind):
    random = np.random.default_rng(2)
    for _ in range(10):
        model = random_plane(handmade, random, kind)
        assert covered_share(model, "boxes", random) == 1
        assert 0 < covered_share(model, "boxes", random, max_boxes=2) <= 1


def test_other_shapes_are_covered_by_subdivision(handmade):
    random, diamond = np.random.default_rng(3), [(-9, -9, -2, -2), (9, 9, 2, 2)]
    turned = handmade.plane(diamond, diamond, directions={"a": [1, 1], "b": [1, -1]})
    limited = handmade.plane([(1, 1), (3, 3)], [(1, 1), (3, 3)], known=["x + y >= -4"])
    for model, constraint in ((handmade.ellipse(), "glass"), (turned, "boxes"), (limited, None)):
        assert covered_share(model, constraint, random, max_boxes=200) > 0.95
