"""Proofs about whole motions."""
