"""One package for each task. Its module `task` holds `TASK`, a `protocol.Task`."""

from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from ictus.base.errors import IctusError

if TYPE_CHECKING:
    from ictus.tasks.protocol import Task


def task_names() -> list[str]:
    """Seizure detection comes first, so that asking for one of its systems imports no other."""
    names = (path.parent.name for path in Path(__file__).parent.glob("*/task.py"))
    return sorted(names, key=lambda name: (name != "seizure", name))


def load_task(name: str, source: Path | None = None) -> "Task":
    """The task of that name. `source` is the file or directory that names it."""
    if name not in task_names():
        raise IctusError(f"{source}: the task {name!r} is unknown; upgrade ictus")
    task: Task = import_module(f"{__name__}.{name}.task").TASK
    return task


def _systems() -> Iterator[tuple[str, "Task"]]:
    return ((system, task) for task in map(load_task, task_names()) for system in task.systems)


def system_names() -> list[str]:
    return [system for system, _ in _systems()]


def task_of(system: str) -> "Task":
    for name, task in _systems():
        if name == system:
            return task
    raise IctusError(f"there is no system {system!r}; there are {', '.join(system_names())}")
