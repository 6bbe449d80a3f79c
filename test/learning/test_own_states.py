import re

import numpy as np

from kkt_constraint_learning import Verdict, learn
from kkt_constraint_learning.learning.own_states import own_states_warning
from kkt_constraint_learning.problem.loading import problem_from_document
from kkt_constraint_learning.recordings.demonstration import Demonstration

ARM = """<robot name="arm"><link name="base"/>
<link name="arm"><collision><origin xyz="0.2 0 0"/><geometry><box size="0.4 0.06 0.06"/></geometry></collision></link>
<joint name="turn" type="continuous"><parent link="base"/><child link="arm"/><axis xyz="0 0 1"/></joint></robot>"""


def test_learning_says_how_few_of_its_own_states_are_safe_and_the_remedy_works(tmp_path, caplog):
    (tmp_path / "arm.urdf").write_text(ARM)
    take = Demonstration("a", np.linspace([0], [1], 21), np.zeros((20, 0)), np.arange(21) / 10)

    def learned(constraint):
        document = {"system": {"urdf": "arm.urdf"}, "unknown": {"cell": constraint}}
        document["demonstrations"] = {"sampling": "recorded", "noise": "auto"}
        return learn(problem_from_document(document, tmp_path).with_demonstrations([take]))

    within = {axis: [-1, 1] for axis in "xyz"}
    model = learned({"type": "keep_out", "space": {"body_points": 4}, "within": within, "min_size": 0.1})
    share = np.mean(model.classify(take.states) == Verdict.SAFE)
    assert re.search(f"calls {share:.0%} of the demonstrated states .* `type: surroundings`", caplog.text)
    assert own_states_warning(learned({"type": "surroundings"})) is None
