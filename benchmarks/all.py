"""Prints every speed table. Problem files given as arguments are learned too, and timed against the paper's MILP.

The accuracy runs take longer and have their own commands: soundness.py, calibration.py, people.py, suggest.py,
suggest_cells.py and paper.py.
"""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

from kkt_constraint_learning import load_problem
from kkt_constraint_learning.experiments.scenes.arm import bartender


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("problems", nargs="*")
    problems, failed = parser.parse_args().problems, False
    with tempfile.TemporaryDirectory() as folder:
        exact = [path for path in problems if load_problem(path, []).noise == 0]
        for script, *options in (
            ("speed.py", *problems),
            ("master.py", *exact),
            ("paper.py", "--first", *(exact or [bartender().write(Path(folder, "bartender"))])),
            ("planning.py",),
            ("cell_speed.py",),
            ("cell_learning.py",),
            ("service.py",),
        ):
            print(f"\n## {script}\n", flush=True)
            failed |= bool(subprocess.run([sys.executable, Path(__file__).with_name(script), *options]).returncode)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
