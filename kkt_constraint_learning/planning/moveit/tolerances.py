"""The widest MoveIt orientation tolerances that stay inside what is proved safe.

MoveIt accepts target Rx(a) Ry(b) Rz(c) where |a|, |b| and |c| are within its tolerances. Those are not a roll, a pitch
and a yaw, so the rule is rewritten in a, b and c, and a box of them is proved safe.
"""

import itertools
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ...arrays import Floats
from ...model.checker import Checker, Rule
from ...model.regions import BoxRegion
from ...model.volumes.around import Prover, grown
from ...model.volumes.box_sets import sizes
from ...model.volumes.extents import input_axes, stated_ranges
from ...problem.constraints.spaces import near_centre
from ...problem.expressions.program import Program
from ...problem.expressions.terms import substitute, variable
from ...problem.robot.kinematics import Pose, tidy
from ...verdict import Verdict
from .targets import ANGLES, OrientationTarget

# Short of where MoveIt's angles wrap or meet their singularity.
WIDEST = np.array([3.1, 1.5, 3.1])
_GRID = np.array([*itertools.product(np.linspace(-1, 1, 11), repeat=3)])


def roomiest_box(checker: Checker, bounds: Floats, shown: Floats) -> Floats | None:
    """One large box that is proved safe, grown from a few safe points. Demonstrated ones are preferred."""
    centres = []
    for rule in checker.rules:
        if isinstance(rule.region, BoxRegion):
            axes = input_axes(rule, checker.inputs)
            own = np.tile(bounds.mean(axis=0), (len(rule.region.must), 1))
            own[:, [*axes.values()]] = rule.region.must.mean(axis=1)[:, [*axes]]
            centres.append(own)
    seeds = np.vstack([shown, *centres])
    if not (checker.classify(seeds) == Verdict.SAFE).any():
        seeds = np.random.default_rng(0).uniform(bounds[0], bounds[1], (50_000, len(checker.inputs)))
    seeds = seeds[(checker.classify(seeds) == Verdict.SAFE) & (seeds == np.clip(seeds, *bounds)).all(axis=1)]
    volumes = [grown(checker, seed, bounds) for seed in seeds[:: len(seeds) // 8 + 1]]
    return max((np.array([each.low, each.high]) for each in volumes), key=lambda box: sizes(box), default=None)


def orientation_tolerances(target: OrientationTarget) -> tuple[Rotation, Floats] | None:
    """The link's target rotation, and the tolerances about its x, y and z; None if no orientation has room."""
    stated = stated_ranges(target.checker)
    box = roomiest_box(target.checker, np.where(np.isfinite(stated), stated, [-WIDEST, WIDEST]), np.zeros((0, 3)))
    if box is None:
        return None
    halves = np.minimum(abs(target.mount.as_matrix()) @ (box[1] - box[0]) / 2, WIDEST)
    # Turning about a tilted axis trades roll for pitch, so a more level target than the box's middle may do better.
    middles = [box.mean(axis=0) * [level, level, 1] for level in (1, 0.5, 0)]
    centres = [Rotation.from_euler("xyz", middle) * target.mount.inv() for middle in middles]
    options = [(centre, _in_moveit_angles(target, centre)) for centre in centres]
    sampled = [(_widest_on_grid(checker, halves), centre, checker) for centre, checker in options]
    best, centre, checker = max(sampled, key=lambda each: each[0].prod())
    proves = Prover(checker, Verdict.SAFE, most_pieces=20_000)
    for share in (0.995, 0.97, 0.9, 0.7, 0.4, 0.1):
        if best.min() > 0 and proves(np.outer([-1, 1], share * best + 1e-9)):
            return target.reference * centre, share * best
    return None


def _widest_on_grid(checker: Checker, halves: Floats) -> Floats:
    """A guess, from these proportions: all scaled alike, or with the widest kept nearly whole."""

    def looks_safe(tolerances: Floats) -> bool:
        return bool((checker.classify(_GRID * tolerances) == Verdict.SAFE).all())

    widest = np.arange(3) == halves.argmax()
    candidates = [_scaled(0 * halves, halves, looks_safe)]
    candidates += [_scaled(share * halves * widest, halves * ~widest, looks_safe) for share in (0.98, 0.9, 0.75, 0.5)]
    return max(candidates, key=lambda each: each.prod())


def _in_moveit_angles(target: OrientationTarget, centre: Rotation) -> Checker:
    def fixed(rotation: Rotation) -> Pose:
        return Pose.at(tidy(np.column_stack([rotation.as_matrix(), np.zeros(3)])))

    a, b, c = map(variable, "abc")
    error = Pose.from_angles((a, 0, 0)) @ Pose.from_angles((0, b, 0)) @ Pose.from_angles((0, 0, c))
    angles = dict(zip(ANGLES, (fixed(centre) @ error @ fixed(target.mount)).angles(), strict=True))
    (rule,) = target.checker.rules
    # Where whole turns do not count, move the angle's jump from pi, across which nothing is proved, out of the way.
    for name, middle in rule.space.wrapping.items() if rule.space and rule.space.kind == "names" else ():
        angles[name] = near_centre(angles[name], middle)
    return Checker("abc", [Rule(rule.name, Program(substitute(rule.program.terms, angles)), rule.region)])


def _scaled(base: Floats, direction: Floats, accepts: Callable[[Floats], bool]) -> Floats:
    good, bad = 0.0, 1.0
    for _ in range(12):
        middle = (good + bad) / 2
        good, bad = (middle, bad) if accepts(base + middle * direction) else (good, middle)
    return base + good * direction
