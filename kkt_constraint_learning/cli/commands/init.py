"""Write a problem file from a robot's URDF and its recordings.

The file is short and commented, and `kkt learn` accepts it as it is. What had to be guessed is printed.
"""

import math
import os
import shlex
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from ...errors import InputError, unknown_name
from ..progress import progress_line

# Messages name the key of a problem file that would help, and there is no such file yet.
_FLAGS = {
    "system.xacro_arguments": "give each as --xacro-arg NAME:=VALUE",
    "`demonstrations`": "give such a key as --reading 'KEY: VALUE'",
    "skip_episodes": "give such a key as --reading 'KEY: VALUE'",
    "`system.joints`": "give a joint's recorded name as --reading 'columns: {JOINT: NAME}', or use --lock",
}


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not (equals and name.rstrip(":")):
        raise ArgumentTypeError(f"write {text!r} as NAME=VALUE")
    return name.removesuffix(":"), value


def _lock(text: str) -> tuple[str, float]:
    name, value = _pair(text)
    try:
        if math.isfinite(float(value)):
            return name, float(value)
    except ValueError:
        pass
    raise ArgumentTypeError(f"{value!r} is not a number of radians or metres")


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("urdf", metavar="URDF", type=Path, help="a URDF or xacro file")
    parser.add_argument("takes", metavar="TAKE", type=Path, nargs="+", help="a recording, or a folder of them")
    parser.add_argument("-o", "--output", metavar="PROBLEM", type=Path, default=Path("problem.yaml"))
    parser.add_argument("--force", action="store_true", help="replace PROBLEM if it exists")
    parser.add_argument("--topic", help="which of a bag's topics to read")
    many: dict[str, Any] = {"action": "append", "default": []}
    parser.add_argument("--xacro-arg", metavar="NAME:=VALUE", type=_pair, **many)
    parser.add_argument("--lock", metavar="JOINT=VALUE", type=_lock, help="where a joint stood in all takes", **many)
    parser.add_argument("--reading", metavar="'KEY: VALUE'", help="an option of docs/recordings.md", **many)


def run(arguments: Namespace) -> int:
    from ...files import write_atomically
    from ..drafting.draft import draft_problem

    output = arguments.output
    _check_output(output, [arguments.urdf, *arguments.takes], arguments.force)
    reading = _reading(arguments.reading) | ({"topic": arguments.topic} if arguments.topic else {})
    xacro_arguments, locked = dict(arguments.xacro_arg), dict(arguments.lock)
    try:
        with progress_line() as progress:
            draft = draft_problem(
                arguments.urdf, arguments.takes, output.parent, xacro_arguments, locked, reading, progress
            )
    except InputError as error:
        flag = next((flag for key, flag in _FLAGS.items() if key in str(error)), None)
        raise InputError(f"{error}. With `kkt init`, {flag}") if flag else error from None
    write_atomically(output, draft.text)
    print(f"Wrote {output}.", *draft.found, sep="\n")
    print("\nGuessed, so please check:", *draft.guesses, sep="\n- ")
    print(f"\nNext: kkt learn {shlex.quote(str(output))} -o model.json")
    return 0


def _check_output(output: Path, inputs: list[Path], force: bool) -> None:
    if not os.path.isdir(output.parent) or os.path.isdir(output):
        raise InputError(f"{output}: cannot be written; name a file in a folder that exists")
    if not os.path.lexists(output):
        return
    is_input = output.resolve() in map(Path.resolve, inputs) or output.name == "metadata.yaml"
    if is_input or output.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"{output}: looks like an input, and would be overwritten; name a .yaml file after -o")
    if not force:
        raise InputError(f"{output}: exists already; name another file after -o, or replace it with --force")


def _reading(options: list[str]) -> dict[str, Any]:
    import yaml

    from ...problem.schema import ReadingSpec
    from ...problem.validation import validate

    section: dict[str, Any] = {}
    for text in options:
        try:
            ((key, value),) = yaml.safe_load(text).items()
        except (yaml.YAMLError, AttributeError, ValueError):
            raise InputError(f"--reading {text!r}: write one key and its value, like 'max_gap: 0.5'") from None
        if key not in ReadingSpec.model_fields:
            raise unknown_name("key", key, ReadingSpec.model_fields, "--reading")
        earlier = section.get(key)
        section[key] = earlier | value if isinstance(earlier, dict) and isinstance(value, dict) else value
    document = {"system": {"urdf": "-"}, "unknown": {"cell": {"type": "surroundings"}}, "demonstrations": section}
    return validate(document).demonstrations.model_dump(mode="json", exclude_none=True)
