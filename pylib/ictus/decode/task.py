"""How `detect` reaches the models of other tasks."""

from collections.abc import Callable
from typing import Any

from ictus.models.manifest import Model
from ictus.tasks import load_task
from ictus.tasks.protocol import Findings

__all__ = ["Findings", "task_function"]


def task_function(model: Model, name: str) -> Callable[..., Any] | None:
    return getattr(load_task(model.task, model.directory), name)
