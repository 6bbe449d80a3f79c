"""Whether ROS is there, and the middleware's settings. Imports no ROS module itself."""

import os
import random
import sys
from importlib import import_module
from importlib.metadata import distributions
from importlib.util import find_spec
from pathlib import Path

from ..errors import InputError

PACKAGE = "kkt_constraint_learning"
_NEEDED = (
    "rclpy",
    "sensor_msgs.msg",
    "std_srvs.srv",
    "diagnostic_msgs.msg",
    "visualization_msgs.msg",
    f"{PACKAGE}.srv",
)
_PROFILES = "FASTDDS_DEFAULT_PROFILES_FILE"
_OLD_PROFILES = "FASTRTPS_DEFAULT_PROFILES_FILE"  # Humble and Jazzy know only this name, and Kilted warns of it
_QOS_FROM_XML = "RMW_FASTRTPS_USE_QOS_FROM_XML"  # a profile would then replace more than it states
_KILTED_RCLPY = 9


def require_ros() -> None:
    """Raises InputError naming what is missing. Call it before importing a node."""
    if Path(sys.prefix, "share", "ament_index").is_dir():  # the ROS wheels have no setup script to do this
        os.environ.setdefault("AMENT_PREFIX_PATH", sys.prefix)
    for module in _NEEDED:
        try:
            import_module(module)
        except ImportError as error:
            raise InputError(
                f"this needs ROS 2, and {module} is missing ({str(error).splitlines()[0]}); pip brings ROS on "
                "Linux x86_64 only, so elsewhere source a ROS 2 installation and build this package with colcon"
            ) from None


def use_fast_dds_profiles() -> None:
    """Apply fast_dds.xml to the contexts that this process and its children create, unless the user has a profile."""
    if os.environ.get(_PROFILES) or os.environ.get(_OLD_PROFILES) or os.environ.get(_QOS_FROM_XML) == "1":
        return
    renamed = any(int(rclpy.version.partition(".")[0]) >= _KILTED_RCLPY for rclpy in distributions(name="rclpy"))
    os.environ[_PROFILES if renamed else _OLD_PROFILES] = str(Path(__file__).with_name("fast_dds.xml"))


def private_domain() -> int:
    """A domain id that is unlikely to be a robot's, and whose ports lie below Linux's ephemeral range."""
    taken = os.environ.get("ROS_DOMAIN_ID")
    return random.SystemRandom().choice([domain for domain in range(50, 101) if str(domain) != taken])


def stay_on_loopback(domain: int) -> None:
    """Confine the ROS contexts that this process and its children create from now on."""
    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_DOMAIN_ID=str(domain))
    if _ignores_discovery_range():
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)


def _ignores_discovery_range() -> bool:
    """Humble does. Later distributions warn about the setting that it needs, and they added `rclpy.event_handler`."""
    rclpy = find_spec("rclpy")
    return bool(rclpy and rclpy.origin and not Path(rclpy.origin).with_name("event_handler.py").exists())
