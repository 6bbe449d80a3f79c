"""Run the whole job on a built-in scene, or one of the paper's experiments.

With no name it learns a bartending arm's constraints, starts the safety node and asks it.
`cell` does that for a real arm's meshes among unknown things, and plans new motions too.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

EXPERIMENTS = ("global-local", "cost-sets", "nonlinear", "bartender", "arm-ellipse", "quadrotor")


def add_arguments(parser: ArgumentParser) -> None:
    names = ("cell", *EXPERIMENTS)
    parser.add_argument("name", nargs="?", metavar="NAME", choices=names, help=", ".join(names))
    parser.add_argument("--out", metavar="DIR", type=Path, help="keep the problem, demonstrations and model here")


def run(arguments: Namespace) -> int:
    from tempfile import TemporaryDirectory

    from ...errors import KktError
    from ...experiments.demos import experiments
    from ...experiments.demos.bartender import serve_drinks
    from ...experiments.demos.runner import DemoRunner

    with TemporaryDirectory(prefix="kkt_demo_") as scratch:
        runner = DemoRunner(arguments.out or Path(scratch))
        if arguments.name == "cell":
            from ...experiments.demos.work_cell import learn_a_cell
            from ..progress import progress_line
            from ..summary import summarise

            learn_a_cell(runner, progress_line, summarise)
        elif arguments.name:
            getattr(experiments, arguments.name.replace("-", "_"))(runner)
        else:
            serve_drinks(runner)
    if runner.broken:
        raise KktError(f"{runner.broken} answer(s) broke the model's guarantee; please report this as a bug")
    print(f"The files are in {arguments.out}." if arguments.out else "To keep the files, add --out DIR.")
    return 0
