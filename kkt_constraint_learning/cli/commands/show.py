"""Print a model's guarantee, assumptions, and the ranges of its parameters and cost weights."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")


def run(arguments: Namespace) -> int:
    from ...model.model import load_model
    from ..summary import summarise

    print(summarise(load_model(arguments.model)))
    return 0
