"""Draw and explain a model, as one offline HTML page or a PNG."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("-o", "--output", required=True, metavar="REPORT", help="ends in .html or .png")
    parser.add_argument("--plan", metavar="PATH.csv", help="a motion to check and draw")
    parser.add_argument("--no-suggestions", action="store_true", help="leave out what to demonstrate next")


def run(arguments: argparse.Namespace) -> int:
    from ...model.model import load_model
    from ...model.motion.files import read_motion
    from ...report.writing import write_report

    model = load_model(arguments.model)
    states, controls = read_motion(model, arguments.plan) if arguments.plan else (None, None)
    suggestions = () if arguments.no_suggestions else None
    write_report(model, arguments.output, plan=states, controls=controls, suggestions=suggestions)
    print(f"wrote {arguments.output}")
    return 0
