"""Runs a launch file as `ros2 launch` does: `python -m ...launcher FILE [NAME:=VALUE ...]`. It needs only launch."""

import signal
import sys

from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource

from launch import LaunchDescription, LaunchService

if __name__ == "__main__":
    path, *words = sys.argv[1:]
    arguments = [tuple(word.split(":=", 1)) for word in words]
    service = LaunchService(noninteractive=True)  # so that it passes SIGINT on to its children
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell's background job inherits it ignored
    include = IncludeLaunchDescription(PythonLaunchDescriptionSource(path), launch_arguments=arguments)
    service.include_launch_description(LaunchDescription([include]))
    sys.exit(service.run())
