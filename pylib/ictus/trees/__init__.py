"""Boosted trees, as a learner that knows no task."""
