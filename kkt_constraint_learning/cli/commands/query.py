"""Print a verdict for each row of a CSV file, and its risk if the model has surroundings."""

import sys
from argparse import ArgumentParser, Namespace
from typing import Any

from ...errors import InputError
from ...verdict import Verdict


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("points", metavar="STATES.csv")
    parser.add_argument("--constraint", metavar="NAME", help="the rows are points in this constraint's coordinates")
    parser.add_argument("--exact", action="store_true", help="ask the solver about each row that is unsure")
    parser.add_argument("--time-limit", metavar="SECONDS", type=float, default=10.0, help="for each row of --exact")
    parser.add_argument("--explain", action="store_true", help="add the evidence for each verdict")


def run(arguments: Namespace) -> int:
    from ...model.model import load_model
    from ...recordings.tables import format_csv, read_columns

    if not arguments.time_limit >= 0:
        raise InputError("--time-limit takes a number of seconds")
    model, constraint = load_model(arguments.model), arguments.constraint
    names = model.checker_for(constraint).inputs
    points = read_columns(arguments.points, names)
    verdicts = [Verdict(value) for value in model.classify(points, constraint).tolist()]
    exact = None
    if arguments.exact and model.surroundings and constraint is None:
        raise InputError("--exact: no solver can settle a state under surroundings; leave it out, and use the risk")
    if arguments.exact or (
        arguments.explain and model.guarantee != "estimated" and not model.surroundings and model.problem.demonstrations
    ):
        from ...learning.optimal.exact import Exact

        exact = Exact(model)
    if exact and arguments.exact:
        verdicts = [exact.settle(point, constraint, arguments.time_limit).verdict for point in points]
    columns: dict[str, list[Any]] = {"verdict": [str(verdict) for verdict in verdicts]}
    if model.surroundings and constraint is None:
        columns["risk"] = model.checker.risks(points).tolist()
    if arguments.explain:
        from ...report.explanations.explain import explain

        columns["explanation"] = [explain(model, point, constraint, exact) for point in points]
    rows = [[*point, *rest] for point, *rest in zip(points.tolist(), *columns.values(), strict=True)]
    sys.stdout.write(format_csv([*names, *columns], rows))
    print(f"guarantee: {model.guarantee}. {' '.join(model.assumptions)}", file=sys.stderr)
    if constraint is None and model.motion_rules:
        left_out = ", ".join(rule.name for rule in model.motion_rules)
        print(f"left out, since they are not about a state (`kkt check` enforces them): {left_out}", file=sys.stderr)
    return 0
