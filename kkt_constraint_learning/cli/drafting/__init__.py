"""Drafts a problem file from a URDF and recordings, for `kkt init`."""
