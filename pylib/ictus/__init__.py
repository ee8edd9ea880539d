"""Find seizures and other events in scalp EEG.

The names in `__all__` are the public Python interface. The subpackages are internal.
"""

from importlib import import_module
from typing import Any

__version__ = "0.2.0"

# Imported on first use, so that `ictus score` never pays for numba or torch.
_HOMES = {
    "Annotation": "ictus.io.events",
    "Event": "ictus.io.events",
    "IctusError": "ictus.base.errors",
    "Stream": "ictus.detection.stream",
    "detect": "ictus.detection.detect",
    "export": "ictus.detection.trained_model",
    "finetune": "ictus.detection.finetune",
    "follow": "ictus.detection.stream",
    "inspect": "ictus.signal.inspection",
    "load_model": "ictus.detection.trained_model",
    "read_annotation": "ictus.io.annotations",
    "score": "ictus.scoring.interface",
    "write_annotation": "ictus.io.annotations",
}
__all__ = sorted(_HOMES)  # noqa: PLE0605


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'ictus' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return __all__
