"""Propose the starts and goals whose demonstrations should shrink the unsure region most.

Prints CSV, best first, with a row for each start and each goal. `ends` says why they can be visited: `safe`,
`demonstrated` (rows of earlier demonstrations, when too little is safe yet) or `unsure`.
"""

import argparse
import sys


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("--count", type=int, default=3, help="how many demonstrations, at most (default: 3)")
    parser.add_argument("--allow-unsure", action="store_true", help="ends may be unsure, too")
    parser.add_argument("--seed", type=int, default=0, help="another seed gives other suggestions")


def run(arguments: argparse.Namespace) -> int:
    from ...model.model import load_model
    from ...recordings.tables import format_csv
    from ...report.suggestions.suggest import suggest

    model = load_model(arguments.model)
    found = suggest(model, arguments.count, allow_unsure=arguments.allow_unsure, seed=arguments.seed)
    rows = [
        [number, end, *state, each.ends, round(each.gain, 4), each.purpose]
        for number, each in enumerate(found, 1)
        for end, state in (("start", each.start), ("goal", each.goal))
    ]
    print(format_csv(["suggestion", "end", *model.states, "ends", "gain", "purpose"], rows), end="")
    kinds = {each.ends for each in found}
    if not found and not arguments.allow_unsure and suggest(model, 1, allow_unsure=True, seed=arguments.seed):
        note = "No ends that are safe would teach much. Demonstrate somewhere new, or add --allow-unsure."
    elif not found:
        note = "No demonstration was found that would shrink the unsure region."
    elif "demonstrated" in kinds:
        note = "Too little is safe yet, so some ends are rows of the demonstrations."
    elif "unsure" in kinds:
        note = "Some ends are not known to be safe: look before you move the robot there."
    else:
        return 0
    print(note, file=sys.stderr)
    return 0
