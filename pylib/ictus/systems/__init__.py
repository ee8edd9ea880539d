"""One module for each detector: `train(data, lang, exp, ...)` and `load(model)`."""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING

from ictus.base.errors import IctusError

if TYPE_CHECKING:
    from ictus.decode.detector import Detector
    from ictus.decode.model import Model


def load_detector(model: "Model") -> "Detector":
    if model.task != "seizure":
        raise IctusError(f"{model.directory}: a model of the {model.task} task, not a detector")
    name = f"{__name__}.{model.system}"
    module = import_module(name) if model.system.isidentifier() and find_spec(name) else None
    if not hasattr(module, "load"):
        raise IctusError(
            f"{model.directory}: the system {model.system!r} is unknown; upgrade ictus"
        )
    detector: Detector = module.load(model)  # type: ignore[union-attr]
    return detector
