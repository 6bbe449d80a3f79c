"""A cell in MuJoCo, without ROS. The nodes in `nodes/simulator/` put it on topics."""
