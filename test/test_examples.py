import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = sorted((Path(__file__).parents[1] / "examples").glob("*.py"))
EXPECTED = {
    "01_first_model": r"\[3, 3\] is safe.*\[0, 0\] is unsafe.*\[7, 0\] is unsure",
    "02_check_a_motion": r"across the corner is unsafe.*round the corner is safe.*\[ ?1\.5 +-6\. *\].* is safe",
    "03_plan_for_an_arm": r"the straight line: .*(furniture|upright).*rows and is safe",
    "04_plan_with_dynamics": r"the plan is safe, and its hardest push is 0\.\d",
    "05_export_for_moveit": r"wrote bar.scene.*upright.*wrote bar.yaml",
    "06_your_own_ompl": r"rows and is safe",
}


def test_every_example_is_listed():
    assert [example.stem for example in EXAMPLES] == list(EXPECTED)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.stem)
def test_an_example_prints_what_it_promises(example, tmp_path, monkeypatch, capsys):
    if "ompl" in example.stem:
        pytest.importorskip("ompl")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example), run_name="__main__")
    assert re.search(EXPECTED[example.stem], capsys.readouterr().out, re.DOTALL)
