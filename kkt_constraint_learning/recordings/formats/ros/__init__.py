"""What ROS and its tools write: bags, printed topics, exports and planned trajectories."""
