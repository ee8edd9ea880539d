"""How `detect` reaches the models of other tasks. The package `ictus.tasks.<task>` offers

    apply(model: Model, recording: Recording) -> Findings

and, if it can serve as --type-model, a function that returns the seizures relabelled, in order:

    name_seizures(model: Model, recording: Recording, seizures: Sequence[Event]) -> list[Event]

The recording is opened in the model's own montage.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.io.events import Event
from ictus.models.manifest import Model


@dataclass(frozen=True)
class Findings:
    events: Sequence[Event] = ()  # whole-head and per-channel, in the recording's true time
    scores: NDArray[np.float32] | None = None  # one for each second up to the recording's end
    summary: Mapping[str, Any] = field(default_factory=dict)  # for JSON; scalars are also printed


def task_function(model: Model, name: str) -> Callable[..., Any] | None:
    """The task's function of that name, if it has one."""
    package = f"ictus.tasks.{model.task}"
    try:
        if model.task.isidentifier():
            return getattr(import_module(package), name, None)
    except ModuleNotFoundError as error:
        if error.name not in ("ictus.tasks", package):
            raise
    raise IctusError(f"{model.directory}: the task {model.task!r} is unknown; upgrade ictus")
