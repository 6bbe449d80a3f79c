import ast
import subprocess
import sys
from pathlib import Path

import kkt_constraint_learning

PACKAGE = Path(kkt_constraint_learning.__file__).parent
STAGES = [
    *("base", "maps", "recordings", "problem", "evidence", "feasible", "model", "estimate", "paper", "learning"),
    *("motion", "scenes", "planning", "export", "insight", "report", "nodes", "baseline", "demos", "cli"),
]
GENERATED = {"msg", "srv", "action"}


def stages_imported(source, parents):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = list(parents[: len(parents) + 1 - node.level]) if node.level else []
            names = [start + (node.module.split(".") if node.module else []) + [alias.name] for alias in node.names]
        else:
            continue
        yield from (name[1] for name in names if name[0] == PACKAGE.name and len(name) > 1)


def test_imports_are_recognised_in_every_form():
    source = f"from ..model.model import Model\nfrom .. import cli\nimport {PACKAGE.name}.nodes\nfrom .x import y"
    assert list(stages_imported(source, (PACKAGE.name, "base"))) == ["model", "cli", "nodes", "base"]


def test_each_stage_imports_only_earlier_ones():
    faults = []
    for file in PACKAGE.glob("*/**/*.py"):
        parents = file.relative_to(PACKAGE.parent).parts[:-1]
        if parents[1] in GENERATED:
            continue
        allowed = {*STAGES[: STAGES.index(parents[1]) + 1], *GENERATED, "__version__"}
        allowed -= {"baseline"} if parents[1] == "cli" else set()
        faults += [
            f"{file} imports {each}" for each in stages_imported(file.read_text(), parents) if each not in allowed
        ]
    assert not faults


def test_loading_and_querying_a_model_imports_no_solver_and_no_ros():
    code = (
        "import sys; from kkt_constraint_learning import load_model; model = load_model(sys.argv[1]);"
        "model.is_safe([0.0] * len(model.states)); model.reason([0.0] * len(model.states)); print(*sys.modules)"
    )
    model = Path(__file__).parent / "fixtures/format_1/model.json"
    loaded = subprocess.run([sys.executable, "-c", code, model], capture_output=True, text=True, check=True).stdout
    heavy = {"rclpy", "ortools", "highspy", "pysat", "casadi", "scipy", "pinocchio", "pydantic", "yaml", "ompl"}
    assert "numpy" in loaded.split()
    assert not heavy & set(loaded.split())
