"""From a trained model to the type of a seizure."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ictus.base.errors import IctusError
from ictus.base.files import read_json
from ictus.base.progress import warn
from ictus.features.compute import compute_frames
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.io.events import Event, is_seizure
from ictus.io.spans import Span
from ictus.models.manifest import Model
from ictus.signal.recording import Recording, cut_runs
from ictus.tasks.excerpts.windows import Classifier, Scored
from ictus.tasks.protocol import Findings
from ictus.tasks.seizure_type.options import NETWORKS, TYPES_FILE, Types
from ictus.tasks.seizure_type.seizures import covering, select


def load(model: Model) -> Classifier:
    from ictus.tasks.excerpts.network import load_scorer  # needs torch
    from ictus.tasks.seizure_type.networks import TypeNet

    types = Types.from_dict(read_json(model.directory / TYPES_FILE))
    windowing = types.windowing(FrontEnd.from_dict(model.front_end))
    options = NETWORKS[model.system].from_dict(model.options)
    scorer = load_scorer(
        TypeNet(windowing, len(types.classes), options), model.directory, options.use_gpu
    )
    return Classifier(types.classes, windowing, partial(select, types.classes), scorer)


def vote_shares(scores: NDArray[np.float32]) -> NDArray[np.float64]:
    return np.bincount(scores.argmax(axis=1), minlength=scores.shape[1]) / max(1, len(scores))


def elected(scores: NDArray[np.float32]) -> int | None:
    """The class that most frames prefer. The greater probability settles a tie."""
    if not len(scores):
        return None
    return int(np.lexsort((scores.sum(axis=0), vote_shares(scores)))[-1])


def score_span(classifier: Classifier, recording: Recording, span: Span) -> Scored:
    def stretches() -> Iterator[Stretch]:
        options, channels = classifier.windowing.front_end.options, recording.channels
        for stretch in cut_runs(recording.runs):
            for start, stop in covering([span], stretch):
                frames = compute_frames(recording, options, start, stop)
                yield Stretch(str(recording.name), "", start, channels, channels, *frames)

    return classifier.score(stretches(), span)


def name_seizures(model: Model, recording: Recording, seizures: Sequence[Event]) -> list[Event]:
    """Each seizure with its type as its label. Its times and confidence stay the detector's."""
    classifier, named = load(model), []
    if others := [name for name in classifier.classes if not is_seizure(name)]:
        raise IctusError(f"--type-model: its class {others[0]} is no seizure type; name another")
    for seizure in seizures:
        label = elected(score_span(classifier, recording, seizure[:2]).scores)
        if label is None:
            warn(
                f"{recording.name}: the seizure at {seizure.start:g} s has no signal to type it by"
            )
        named.append(
            seizure if label is None else seizure._replace(label=classifier.classes[label])
        )
    return named


def apply(model: Model, recording: Recording) -> Findings:
    """For a clip that is one seizure throughout. The networks have no class for background."""
    classifier = load(model)
    scores = score_span(classifier, recording, (0, recording.end)).scores
    if (label := elected(scores)) is None:
        raise IctusError(f"{recording.name}: holds no usable second; see `ictus inspect`")
    shares = vote_shares(scores).tolist()
    summary = {
        "type": classifier.classes[label],
        "share_of_votes": shares[label],
        "assumes": "the whole file is one seizure (else give this model as --type-model)",
        "votes": dict(zip(classifier.classes, shares, strict=True)),
    }
    return Findings(summary=summary)
