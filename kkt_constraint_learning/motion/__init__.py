"""Proofs about more than one point: whole motions, volumes and covers."""
