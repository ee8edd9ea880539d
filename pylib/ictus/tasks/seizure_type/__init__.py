"""The type of a seizure, by the votes of its 1 s frames."""

from ictus.tasks.seizure_type.classifier import apply, load, name_seizures

__all__ = ["apply", "load", "name_seizures"]
