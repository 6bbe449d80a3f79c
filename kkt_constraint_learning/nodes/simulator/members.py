"""The nodes of the MuJoCo simulation, for its launch file and `kkt launch --mujoco`. Imports no ROS."""

import tempfile
from pathlib import Path

from ...errors import InputError
from ...experiments.cells.cell import furnish, problem_text
from ...experiments.simulator.physics import require_mujoco
from ...files import write_atomically
from ..pipeline import Member, pipeline
from ..recorder.take_folder import finished_takes


def mujoco_simulation(
    robot: str = "panda",
    furniture: str = "cartons",
    seed: str = "0",
    max_risk: str = "0.01",
    viewer: str = "false",
    out: str = "",
    model: str = "",
) -> list[Member]:
    """The pipeline, a simulated arm and a scripted operator. Arguments are text, as a launch file gives them."""
    if not seed.isdecimal():
        raise InputError(f"seed is {seed!r}; give a whole number, 0 or more")
    try:
        risk = float(max_risk)
    except ValueError:
        risk = -1.0
    if not 0 <= risk < 1:
        raise InputError(f"max_risk is {max_risk!r}; give a chance below 1, such as 0.01")
    if out and finished_takes(Path(out).expanduser()):
        raise InputError(
            f"{out}: already holds takes, which simulated ones would be mixed with; choose an empty folder"
        )
    require_mujoco()
    world = furnish(int(seed), robot, furniture).world
    folder = Path(tempfile.mkdtemp(prefix="kkt_mujoco_"))
    write_atomically(folder / "problem.yaml", problem_text(world, files=None))
    members = pipeline(str(folder / "problem.yaml"), out or str(folder / "takes"), model or str(folder / "model.json"))
    members[-1].parameters["max_risk"] = risk
    cell = {"robot": robot, "furniture": furniture, "seed": int(seed)}
    # A restarted arm would be somewhere else at once, and a take would show a motion that never was.
    return [
        *members,
        Member("simulated_arm", cell | {"viewer": viewer.lower() == "true"}, respawn=False, package="simulator"),
        Member("scripted_operator", cell | {"max_risk": risk}, respawn=False, package="simulator"),
    ]
