"""Run the whole job on a built-in scene, or one of the paper's experiments.

With no name it learns a bartending arm's constraints, starts the safety node and asks it.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

EXPERIMENTS = ("global-local", "cost-sets", "nonlinear", "bartender", "arm-ellipse", "quadrotor")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", choices=EXPERIMENTS, help=", ".join(EXPERIMENTS))
    parser.add_argument("--out", metavar="DIR", type=Path, help="keep the problem, demonstrations and model here")


def run(arguments: Namespace) -> int:
    from tempfile import TemporaryDirectory

    from ...errors import KktError
    from ...experiments.demos import experiments
    from ...experiments.demos.bartender import serve_drinks
    from ...experiments.demos.runner import DemoRunner

    demo = getattr(experiments, arguments.name.replace("-", "_")) if arguments.name else serve_drinks
    with TemporaryDirectory(prefix="kkt_demo_") as scratch:
        runner = DemoRunner(arguments.out or Path(scratch))
        demo(runner)
    if runner.broken:
        raise KktError(f"{runner.broken} answer(s) broke the model's guarantee; please report this as a bug")
    print(f"The files are in {arguments.out}." if arguments.out else "To keep the files, add --out DIR.")
    return 0
