"""What a task gives the toolkit. `experiment` and `detection` know no more of it than this."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.splits import patient_folds
from ictus.decode.directory import DecodeDir, DecodeJob
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.io.events import Event
from ictus.jobs.runner import Runner
from ictus.models.manifest import Model
from ictus.scoring.markdown import escaped
from ictus.signal.recording import Recording
from ictus.tasks.results import Report, Scores, as_notes, tabulated

Step = Callable[..., Any]  # the function behind a script; cli/step.py says what it may take


@dataclass(frozen=True)
class Setup:
    """The settings and the job runners of a command that runs several steps."""

    conf: Conf
    runner: Runner
    cuda_runner: Runner | None = None

    def run(self, step: Step, *arguments: Any, cuda: bool = False) -> None:
        """Call a step as its script would, with no option on the command line."""
        hints, runner = get_type_hints(step), (cuda and self.cuda_runner) or self.runner
        given: dict[Any, Any] = {Runner: runner, Conf: self.conf}
        keywords = {
            name: given.get(hints[name]) or self.conf.load(hints[name])
            for name, one in inspect.signature(step).parameters.items()
            if one.kind is one.KEYWORD_ONLY and one.default is one.empty
        }
        step(*arguments, **keywords)


@dataclass(frozen=True)
class Findings:
    """What a model makes of one recording."""

    events: Sequence[Event] = ()  # whole-head and per-channel, in the recording's true time
    scores: NDArray[np.float32] | None = None  # one for each second up to the recording's end
    summary: Mapping[str, Any] = field(default_factory=dict)  # for JSON; scalars are also printed


class Decoder(ABC):
    """A loaded model. Each job of the decoding stage makes its own."""

    by_patient = False  # whether a job must have all of a patient's recordings

    def index(self, features: FeatureSet) -> dict[str, Any]:
        """What scoring must know beside the jobs' tables, for the task's `index_file`."""
        return {}

    @abstractmethod
    def decode(self, features: FeatureSet, shard: list[StretchInfo], job: DecodeJob) -> None:
        """Write what the model makes of these whole recordings into the job's tables."""


class Task(ABC):
    title: ClassVar[str]
    legend: ClassVar[str] = ""  # stands under the table of results
    curve: ClassVar[tuple[str, str, str] | None] = None  # the file and axes for `Scores.curve`
    order: ClassVar[Sequence[str]] = ()  # of the models in the results, where none is given
    index_file: ClassVar[str | None] = None
    # The training step of each system, whose settings are in conf/<system>.conf.
    systems: ClassVar[Mapping[str, Step]]

    def features(self, data: Path, setup: Setup) -> Path:
        """`data`, or a copy of it with the features that all this task's systems need."""
        return data

    def folds(self, data: DataDir, count: int, seed: int, conf: Conf) -> list[list[str]]:
        """The patients that each fold holds out."""
        return patient_folds(data.recordings.values(), count, seed)

    def train(self, system: str, data: Path, exp: Path, setup: Setup) -> None:
        """Train a system on `data` alone, and beside `exp` whatever it is built on."""
        setup.run(self.systems[system], data, exp, cuda=True)

    @abstractmethod
    def decoder(self, model: Model) -> Decoder: ...

    def tune(self, data: Path, decode_dir: Path, setup: Setup) -> None:  # noqa: B027
        """Choose the operating point of the model above `decode_dir`, if training has not."""

    def postprocess(self, data: Path, decode_dir: Path, setup: Setup) -> None:  # noqa: B027
        """Whatever else stands between decoding and `score`."""

    @abstractmethod
    def score(self, decoded: DecodeDir) -> Scores: ...

    def report(
        self, work_dir: Path, decodes: Sequence[DecodeDir], source: str, notes: Sequence[str]
    ) -> Report:
        """The results of a work directory. The first model is the baseline."""
        head = [f"# {self.title}", f"Data: {escaped(source)}.", *as_notes(notes)]
        scores = {decoded: self.score(decoded) for decoded in decodes}
        return tabulated(work_dir, scores, head, self.legend, self.curve)

    def apply(self, model: Model, recording: Recording) -> Findings:
        """For `ictus detect`. The recording is open in the model's own montage."""
        raise IctusError(f"a model of the {model.task} task cannot be applied to a recording")

    # For --type-model: the seizures relabelled, in order. Only some tasks can.
    name_seizures: Callable[[Model, Recording, Sequence[Event]], list[Event]] | None = None
