"""Rewrite a model file in the newest format, which the C++ library and the MoveIt plugin need."""

from argparse import ArgumentParser, Namespace


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL")
    parser.add_argument("-o", "--output", metavar="NEW", required=True, help="earlier releases cannot open it")


def run(arguments: Namespace) -> int:
    from ...model.model import load_model

    load_model(arguments.model).save(arguments.output)
    return 0
