"""Prove a whole motion safe, on the straight lines between its rows too.

Prints the verdict, and the first place that is not proved safe or within --max-risk. Rows are counted from 0.
"""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("path", metavar="PATH.csv", help="a column for each state and control, and a row a waypoint")
    parser.add_argument(
        "--max-risk", type=float, default=0.0, metavar="R", help="under surroundings, also accept this risk (0 to 1)"
    )
    parser.add_argument(
        "--free-ends", action="store_true", help="the robot can be in the first and the last row, as `kkt plan` assumes"
    )


def run(arguments: argparse.Namespace) -> int:
    from ...model.model import load_model
    from ...model.motion.check import check_motion
    from ...model.motion.files import read_motion

    model = load_model(arguments.model)
    motion = read_motion(model, arguments.path)
    result = check_motion(model, *motion, max_risk=arguments.max_risk, free_ends=arguments.free_ends)
    print(f"{result.verdict!s}: {result.reason}")
    if model.surroundings:
        print(f"risk: {result.risk:.3g}")
    if result.state is not None:
        print(
            "state:", ", ".join(f"{name}={value:.6g}" for name, value in zip(model.states, result.state, strict=True))
        )
    return 0 if result.accepted else 1
