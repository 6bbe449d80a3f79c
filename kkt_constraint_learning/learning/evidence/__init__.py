"""Demonstrations, linearised: what a small change would do to the cost and to each constraint."""
