import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import kkt_constraint_learning

PACKAGE = Path(kkt_constraint_learning.__file__).parent
STAGES = ["recordings", "problem", "model", "learning", "planning", "report", "nodes", "experiments", "cli"]
SHARED = {path.stem for path in PACKAGE.glob("*.py")}
GENERATED = {"msg", "srv", "action"}


def names_imported(source, parents):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            start = list(parents[: len(parents) + 1 - node.level]) if node.level else []
            names = [start + (node.module.split(".") if node.module else []) + [alias.name] for alias in node.names]
        else:
            continue
        yield from (name for name in names if name[0] == PACKAGE.name and len(name) > 1)


def stages_imported(source, parents):
    return [name[1] for name in names_imported(source, parents)]


def test_imports_are_recognised_in_every_form():
    source = f"from ..model.model import Model\nfrom .. import cli\nimport {PACKAGE.name}.nodes\nfrom .x import y"
    assert list(stages_imported(source, (PACKAGE.name, "base"))) == ["model", "cli", "nodes", "base"]


def test_each_stage_imports_only_earlier_ones():
    faults = []
    for file in PACKAGE.glob("*/**/*.py"):
        parents = file.relative_to(PACKAGE.parent).parts[:-1]
        if parents[1] in GENERATED:
            continue
        allowed = {*STAGES[: STAGES.index(parents[1]) + 1], *GENERATED, *SHARED, "__version__"}
        allowed |= {"experiments"} if file == PACKAGE / "nodes/pipeline.py" or "simulator" in parents else set()
        faults += [
            f"{file} imports {each}" for each in stages_imported(file.read_text(), parents) if each not in allowed
        ]
    assert not faults


def test_the_stages_are_all_the_subpackages():
    assert {file.parent.name for file in PACKAGE.glob("*/__init__.py")} - GENERATED == set(STAGES)


def test_no_modules_import_each_other():
    files = {".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts): file for file in PACKAGE.rglob("*.py")}
    graph = {}
    for module, file in files.items():
        names = names_imported(file.read_text(), module.split(".")[:-1])
        graph[module] = {".".join(name[:end]) for name in names for end in (-1, None)} & files.keys()
    TopologicalSorter(graph).prepare()
    assert any(graph.values())
    assert not [each for module in graph if ".cli." in module for each in graph[module] if ".baseline." in each]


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
