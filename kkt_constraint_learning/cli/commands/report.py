"""Draw and explain a model, as one offline HTML page or a PNG."""

import argparse
import os


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("-o", "--output", required=True, metavar="REPORT", help="ends in .html or .png")
    parser.add_argument("--plan", metavar="PATH.csv", help="a motion to check and draw")
    parser.add_argument("--urdf", help="where the robot's meshes are, for a model without `surroundings`")
    parser.add_argument("--no-suggestions", action="store_true", help="leave out what to demonstrate next")


def run(arguments: argparse.Namespace) -> int:
    from ...model.model import load_model
    from ...model.motion.files import read_motion
    from ...report.writing import write_report

    model = load_model(arguments.model)
    states, controls = read_motion(model, arguments.plan) if arguments.plan else (None, None)
    suggestions = () if arguments.no_suggestions else None
    # A model usually lies beside its problem file, to which the URDF's path is relative.
    beside = os.path.join(os.path.dirname(arguments.model), model.problem.document["system"].get("urdf", ""))
    urdf = arguments.urdf or (beside if os.path.isfile(beside) else None)
    write_report(model, arguments.output, plan=states, controls=controls, suggestions=suggestions, urdf=urdf)
    print(f"wrote {arguments.output}")
    return 0
