"""What a report opens with: what the user can now do, and what to record next. Everything here is plain text."""

import numpy as np

from ..model.model import Model
from ..verdict import Verdict
from .contents import Contents
from .summary import counted, percent
from .things import max_risk_of, things_of

LITTLE = 0.5  # of a further take: with less accepted, most new tasks will find no plan


def what_can_be_done(model: Model) -> list[str]:
    if not model.surroundings:
        return [*_own_share(model), "Plan through what is safe with kkt plan, and answer /is_safe with kkt serve."]
    limit, held_out = max_risk_of(model), model.findings.surroundings.get("held_out")
    sentences = []
    if held_out:
        sentences.append(
            f"Of a demonstration that it has not seen, this model accepts {percent(held_out['accepted'])} "
            f"at a risk of {limit:g} or less."
        )
    if held_out and held_out["accepted"] < LITTLE:
        return [*sentences, "That is enough to repeat what was demonstrated, but few new tasks will find a plan."]
    return [
        *sentences,
        f"Plan new motions with kkt plan --max-risk {limit:g}, or give the safety node and MoveIt that max_risk.",
    ]


def _own_share(model: Model) -> list[str]:
    if not model.problem.demonstrations:
        return []
    verdicts = model.classify(np.vstack([each.states for each in model.problem.demonstrations]))
    return [f"The model calls {percent(float(np.mean(verdicts == Verdict.SAFE)))} of the demonstrated states safe."]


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
        outlook = "More demonstrations still help" if more["helps"] else "More of the same demonstrations add little"
        sentences.append(f"{outlook}: the share accepted went from {shares}.")
    if contents.suggestions:
        best = contents.suggestions[0]
        name, _, purpose = best.purpose.rpartition(": ")
        sentences.append(
            f"The most useful one that was found is for {name}: it {purpose}, and should gain about "
            f"{percent(best.gain)}. The pictures mark it with the number 1."
        )
    return sentences
