"""Expressions and kinematics as straight-line programs, which run in NumPy, CasADi and C."""
