"""A robot from its URDF: its joints, its kinematics and its body."""
