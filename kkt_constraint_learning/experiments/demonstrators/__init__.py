"""Simulated demonstrators: optimal, noisy and human-like."""
