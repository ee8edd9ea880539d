"""Decoding to events in hyp/, and to each pass's log-posteriors as Kaldi tables."""

import itertools
from collections.abc import Iterator
from operator import attrgetter
from typing import Any

from ictus.decode.directory import DecodeJob
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import Stretch
from ictus.io.annotations import write_detections
from ictus.io.events import Annotation
from ictus.models.manifest import Model
from ictus.tasks.events.classifier import Classifier, Passes
from ictus.tasks.events.findings import findings_of
from ictus.tasks.protocol import Decoder

INDEX = "events.json"
BY_CHANNEL = "channels.scp"  # by utterance; pass1.scp and the rest go by each stretch's first


class EventDecoder(Decoder):
    def __init__(self, model: Model) -> None:
        self._classifier = Classifier(model)

    def index(self, features: FeatureSet) -> dict[str, Any]:
        return {"classes": self._classifier.classes.to_dict()}

    def decode(self, features: FeatureSet, shard: list[StretchInfo], job: DecodeJob) -> None:
        for recording, infos in itertools.groupby(shard, attrgetter("recording")):
            entry = features.data.recordings[recording]
            classified = self._stored(map(features.read, infos), job)
            found = findings_of(recording, entry.end, classified, self._classifier.classes)
            events = Annotation(recording, entry.end, tuple(found.events))
            write_detections(job.output / "hyp" / f"{recording}.csv", events, gaps=entry.gaps)

    def _stored(
        self, stretches: Iterator[Stretch], job: DecodeJob
    ) -> Iterator[tuple[Stretch, Passes]]:
        ark = job.archive("posteriors.JOB.ark")
        for stretch in stretches:
            passes, first = self._classifier.classify(stretch), stretch.utterances[0]
            for utterance, scores in zip(stretch.utterances, passes.by_channel, strict=True):
                job.table(BY_CHANNEL)[utterance] = ark.write(utterance, scores)
            for number, scores in enumerate(passes.whole_head, 1):
                job.table(f"pass{number}.scp")[first] = ark.write(f"{first}+pass{number}", scores)
            yield stretch, passes
