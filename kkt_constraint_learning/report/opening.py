"""What a report opens with: what the user can now do, and what to record next. Everything here is plain text."""

import numpy as np

from ..model.model import Model
from ..verdict import Verdict
from .contents import Contents
from .suggestions.sampling import sample_states
from .summary import counted, percent
from .things import max_risk_of, things_of

LITTLE = 0.5  # of a further take: with less accepted, most new tasks will find no plan


def what_can_be_done(model: Model) -> list[str]:
    if not model.surroundings:
        return _with_stated_forms(model)
    limit, held_out = max_risk_of(model), model.findings.surroundings.get("held_out")
    sentences = []
    if held_out:
        sentences.append(
            f"Of a demonstration that it has not seen, this model accepts {percent(held_out['accepted'])} "
            f"at a risk of {limit:g} or less."
        )
        sentences += ["The other constraints may refuse more."] * bool(model.problem.unknown)
    if held_out and held_out["accepted"] < LITTLE:
        return [*sentences, "That is enough to repeat what was demonstrated, but few new tasks will find a plan."]
    return [
        *sentences,
        f"Plan new motions with kkt plan --max-risk {limit:g}, or give the safety node and MoveIt that max_risk.",
    ]


def _with_stated_forms(model: Model) -> list[str]:
    use = "Plan through what is safe with kkt plan, and answer /is_safe with kkt serve."
    problem = model.problem
    if not any(problem.system.about_states(each.program) for each in problem.unknown.values()):
        return ["Check whole motions with kkt check, and plan them with kkt plan."]
    safe = float(np.mean(model.classify(sample_states(problem, 4000, np.random.default_rng(0))) == Verdict.SAFE))
    where = "near the demonstrations" if problem.system.robot and problem.demonstrations else "in the robot's range"
    share = f"Of the states {where}, {percent(safe)} are safe."
    return [share, use if safe else "That leaves a planner next to no room."]


def about_things(model: Model) -> str:
    if "things" not in model.findings.surroundings:
        return "Only the space that the demonstrations swept is known."
    count = len(things_of(model))
    if not count:
        return "No demonstration evidently goes round anything, so the risk only grows with the space that none swept."
    return f"The demonstrations go round {counted(count, 'likely thing')}. Compare with the real cell before you move."


def what_to_record(contents: Contents) -> list[str]:
    model, sentences = contents.model, []
    found = model.findings.surroundings
    if (more := found.get("more_takes")) and (held_out := found.get("held_out")):
        shares = f"{percent(more['accepted_with_half'])} with half of them to {percent(held_out['accepted'])} with all"
        outlook = (
            "More tasks, with new starts and goals, still help"
            if more["helps"]
            else "More of the same demonstrations add little"
        )
        agrees = not more["helps"] or more["accepted_with_half"] < held_out["accepted"]  # a few takes give noisy shares
        sentences.append(f"{outlook}: the share accepted went from {shares}." if agrees else f"{outlook}.")
    if contents.suggestions:
        best = contents.suggestions[0]
        sentences.append(
            f"The best suggested demonstration is marked 1 in the pictures ({best.purpose}). "
            f"It should settle about {percent(best.gain)} of the robot's states."
        )
    return sentences
