"""Plan a motion through what is proved safe or, under surroundings, a short one of least risk.

Write a list that begins with a minus sign after an equals sign: --start=-1,2.
"""

import argparse
import logging
import sys


def numbers(text: str) -> list[float]:
    try:
        return [float(value) for value in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between them, such as 1,-2.5") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    for end in ("start", "goal"):
        parser.add_argument(f"--{end}", required=True, type=numbers, metavar="V,V,...", help="a value for each state")
    parser.add_argument("-o", "--output", metavar="PATH.csv", help="default: standard output")
    parser.add_argument(
        "--planner",
        metavar="NAME",
        help="rrt, trajopt, stomp or least_risk; by default the one that suits the model",
    )
    parser.add_argument(
        "--steps", type=int, metavar="N", help="N + 1 rows; with dynamics, as the longest demonstration"
    )
    parser.add_argument("--allow-unsure", action="store_true", help="avoid only what is proved unsafe")
    parser.add_argument(
        "--max-risk", type=float, default=0.0, metavar="R", help="under surroundings, accept this risk (0 to 1)"
    )
    parser.add_argument("--seed", type=int, metavar="N", help="makes the run repeatable")
    parser.add_argument("--time-limit", type=float, default=30.0, metavar="SECONDS", help="default: %(default)g")


def run(arguments: argparse.Namespace) -> int:
    from ...files import write_atomically
    from ...model.model import load_model
    from ...model.motion.files import format_motion
    from ...planning import plan
    from ...verdict import Verdict

    model = load_model(arguments.model)
    options = {name: getattr(arguments, name) for name in ("planner", "steps", "allow_unsure", "seed", "time_limit")}
    found = plan(model, arguments.start, arguments.goal, max_risk=arguments.max_risk, **options)
    unsure = found.verdict != Verdict.SAFE
    text = format_motion(model, found.states, found.controls, unsure)
    if arguments.output:
        write_atomically(arguments.output, text)
    else:
        sys.stdout.write(text)
    risk = f", risk {found.risk:.3g}" if model.surroundings else ""
    if unsure and (arguments.allow_unsure or not model.surroundings):
        logging.getLogger(__name__).warning("this plan is not proved safe%s: it is unsure %s", risk, found.reason)
    else:
        print(f"{len(found.states)} rows, {found.verdict!s}{risk}: {found.reason}", file=sys.stderr)
    return 0
