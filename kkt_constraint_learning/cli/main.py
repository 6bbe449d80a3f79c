"""Parses the command line, and turns errors into one message and an exit status."""

import argparse
import logging
import os
import pkgutil
import sys
from collections.abc import Sequence
from importlib import import_module

from .. import __version__
from ..errors import InputError, KktError
from . import commands


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="kkt",
        description="Learn constraints from demonstrations, and ask whether a state is proved safe.",
        epilog="Exit status: 0 done, 1 the answer is no, 2 bad input.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(metavar="COMMAND", required=True)
    for found in pkgutil.iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        summary = (module.__doc__ or "").partition("\n")[0]
        subparser = subparsers.add_parser(found.name, help=summary, description=module.__doc__)
        module.add_arguments(subparser)
        subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # The matrices are small, and idle BLAS threads would spin on the core that the solvers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    arguments = build_parser().parse_args(argv)
    handler = logging.StreamHandler()
    handler.setFormatter(logging.Formatter("warning: %(message)s"))
    logger = logging.getLogger("kkt_constraint_learning")
    logger.addHandler(handler)
    try:
        status = int(arguments.run(arguments))
        sys.stdout.flush()
        return status
    except KktError as error:
        print(f"kkt: {error}", file=sys.stderr)
        return error.exit_status
    except ModuleNotFoundError as error:  # as in an install that only serves
        print(
            f"kkt: this command needs {error.name}, which is not installed; run "
            "`pip install -r requirements/library.txt`, or beside a ROS from apt `requirements/colcon.txt`",
            file=sys.stderr,
        )
        return InputError.exit_status
    except KeyboardInterrupt:
        print("kkt: interrupted", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `kkt query ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    finally:
        logger.removeHandler(handler)
