"""The ROS 2 nodes and their clients: thin shells over the library."""
