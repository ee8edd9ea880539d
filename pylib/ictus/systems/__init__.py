"""One module for each detector: `train(data, lang, exp, ...)` and `load(model)`."""

import pkgutil
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from ictus.base.errors import IctusError
from ictus.base.toolkit import shipped_root

if TYPE_CHECKING:
    from ictus.decode.detector import Detector
    from ictus.models.manifest import Model


def system_names() -> list[str]:
    """A system is a module here with a conf file of the same name."""
    names = (module.name for module in pkgutil.iter_modules(__path__))
    return [name for name in names if (shipped_root() / "conf" / f"{name}.conf").is_file()]


def require_systems(*names: str) -> None:
    known = system_names()
    for name in names:
        if name not in known:
            raise IctusError(f"there is no system {name!r}; there are {', '.join(known)}")


def system_module(name: str) -> ModuleType:
    require_systems(name)
    return import_module(f"{__name__}.{name}")


def load_detector(model: "Model") -> "Detector":
    if model.task != "seizure":
        raise IctusError(f"{model.directory}: a model of the {model.task} task, not a detector")
    detector: Detector = system_module(model.system).load(model)
    return detector
