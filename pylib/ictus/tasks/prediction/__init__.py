"""Foreseeing seizures: whether a second comes from a recording that holds one."""

from ictus.tasks.prediction.classifier import apply, load

__all__ = ["apply", "load"]
