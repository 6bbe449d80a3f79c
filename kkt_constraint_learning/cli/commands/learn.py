"""Learn a model from a problem file and demonstrations.

A time limit or Ctrl-C leaves a sound model with less coverage.
"""

import os
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...errors import InputError
from ..progress import progress_line, stop_on_interrupt


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("problem", metavar="PROBLEM")
    parser.add_argument("demonstrations", metavar="DEMO", nargs="*", help="replace the problem file's `files`")
    parser.add_argument("-o", "--output", metavar="MODEL", required=True, type=Path)
    parser.add_argument("--time-limit", metavar="SECONDS", type=float)
    parser.add_argument("--previous", metavar="MODEL", help="reuse what a model of this problem has proved")
    parser.add_argument("--topic", help="which of a bag's topics to read")
    parser.add_argument("--method", choices=("decomposition", "paper"), default="decomposition")
    parser.add_argument("--big-m", metavar="M", type=float, help="bound on the multipliers, for --method paper")


def run(arguments: Namespace) -> int:
    from ...learning.learn import learn
    from ...model.model import load_model
    from ...problem.loading import load_problem
    from ..summary import summarise

    output = arguments.output
    if not os.path.isdir(output.parent) or os.path.isdir(output):
        raise InputError(f"{output}: cannot be written; name a file in a folder that exists")
    if output.suffix.lower() in (".csv", ".yaml", ".yml", ".urdf", ".bag", ".db3", ".mcap") and output.exists():
        raise InputError(f"{output}: looks like an input, and would be overwritten; name a .json file after -o")
    problem = load_problem(arguments.problem, arguments.demonstrations or None, topic=arguments.topic)
    previous = load_model(arguments.previous) if arguments.previous else None
    with stop_on_interrupt() as stop, progress_line() as progress:
        model = learn(
            problem,
            time_limit=arguments.time_limit,
            previous=previous,
            method=arguments.method,
            big_m=arguments.big_m,
            progress=progress,
            stop=stop,
        )
        model.save(output)
    print(summarise(model, with_warnings=False))
    return 0
