"""Proofs about volumes, and arithmetic on boxes."""
