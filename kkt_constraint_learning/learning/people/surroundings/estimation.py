"""`type: surroundings`: the swept volume, which gives `safe`, and the hazard, which gives the risk."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ....budget import Budget, OutOfTime
from ....model.findings import SurroundingsFindings
from ....model.model import Model
from ....model.surroundings.grid import Grid
from ....model.surroundings.region import SurroundingsRegion
from ....model.surroundings.swept import sweep
from ....problem.constraints.surroundings import Surroundings
from ....problem.definition import Problem
from ....problem.robot.body import Body
from . import constants
from .evidence import Evidence, collect
from .hazard import evident, hazard_of, posterior_of
from .things import likely_things
from .validation import accepted_share, forecast, still_standing, trials_of
from .voxels import Field


@dataclass(frozen=True, eq=False)
class Estimate:
    region: SurroundingsRegion
    findings: SurroundingsFindings = field(default_factory=SurroundingsFindings)
    warnings: tuple[str, ...] = ()
    complete: bool = True


def estimate_surroundings(
    problem: Problem, constraint: Surroundings, body: Body, budget: Budget, previous: Model | None
) -> Estimate:
    """If the budget ends or a computation fails, what was swept is safe, and all else has a risk of 1."""
    earlier = previous.surroundings.swept if previous and previous.surroundings else None
    with budget.part(0, 0.3):
        swept = sweep(body, problem.demonstrations, constraint, earlier, partial(budget.report, "sweeping the takes"))
    try:
        with budget.part(0.3, 0.55):
            evidence = collect(problem, constraint, body, budget)
        with budget.part(0.55, 1):
            hazard, findings = _concluded(evidence, problem, budget, still_standing(previous, problem))
        if np.isnan(hazard).any():
            raise np.linalg.LinAlgError
    except (OutOfTime, np.linalg.LinAlgError) as error:
        cause = "learning stopped early" if isinstance(error, OutOfTime) else "a computation failed"
        unknown = Grid(body.reach()[1] + 1, 1.0, np.zeros((1, 1, 1)))  # out of reach, and off a grid the risk is 1
        why = f"{constraint.name}: {cause}, so no risk was estimated; only what the takes swept is accepted."
        return Estimate(SurroundingsRegion(constraint, body, swept, unknown), warnings=(why,), complete=False)
    return Estimate(SurroundingsRegion(constraint, body, swept, _over_reach(evidence, hazard, body)), findings)


def _concluded(
    evidence: Evidence, problem: Problem, budget: Budget, earlier: SurroundingsFindings
) -> tuple[Field, SurroundingsFindings]:
    takes = problem.demonstrations
    tested = [index for index, take in enumerate(takes) if not take.free_space and len(evidence.states[index])]

    def trial(left_out: list[int]) -> float:
        budget.check()
        return accepted_share(evidence, left_out)

    with ThreadPoolExecutor(1) as beside:
        trials = [(each, beside.submit(trial, each)) for each in ([] if earlier else trials_of(tested))]
        budget.report("weighing where things could be", 0)
        posterior = posterior_of(evidence, range(len(takes)), constants.FULL)
        hazard = np.where(evident(evidence, posterior), np.float32(np.inf), hazard_of(evidence, posterior))
        things = likely_things(evidence, posterior)
        # This thread takes over, from the last, the trials that the other has not begun.
        shares = [
            trial(each) if future.cancel() else future.result()
            for each, future in budget.each("testing on takes left out", trials[::-1], 0.4, 1)
        ]
    test = earlier or forecast(shares[::-1], len(takes))
    return hazard, {"things": things, "cost": {"hand_share": evidence.cost.hand_share}, **test}


def _over_reach(evidence: Evidence, hazard: Field, body: Body) -> Grid:
    """Continues the grid's rim, which is far from every take, over the rest of what the arm can reach."""
    voxels, (low, high) = evidence.voxels, body.reach()
    most = constants.MOST_PADDING
    before = np.ceil((voxels.low - low) / voxels.pitch).clip(0, most).astype(int)
    after = np.ceil((high - voxels.low) / voxels.pitch - voxels.shape).clip(0, most).astype(int)
    before[2] = 0
    values = np.pad(hazard.reshape(voxels.shape), np.c_[before, after], mode="edge")
    return Grid(voxels.low - voxels.pitch * before, voxels.pitch, values)
