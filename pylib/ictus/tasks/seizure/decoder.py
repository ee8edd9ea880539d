"""Decoding with a seizure detector: graded scores and, for the Kaldi chain, lattices and events."""

import itertools
from collections.abc import Iterator
from functools import partial
from operator import attrgetter

from ictus.decode import store
from ictus.decode.detector import StretchScores
from ictus.decode.directory import DecodeJob
from ictus.decode.driver import assemble, score_stretches
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.features.stretch import Stretch
from ictus.io.lattice import encode_lattice
from ictus.models.manifest import Model
from ictus.systems import load_detector
from ictus.tasks.protocol import Decoder

_Scored = Iterator[tuple[Stretch, StretchScores]]


def _keeping_lattices(scored: _Scored, job: DecodeJob) -> _Scored:
    for stretch, found in scored:
        for utterance, lattice in found.lattices.items():
            job.archive("lat.JOB.gz").write_bytes(utterance, encode_lattice(lattice))
        yield stretch, found


class SeizureDecoder(Decoder):
    def __init__(self, model: Model) -> None:
        self._detector = load_detector(model)
        self.by_patient = self._detector.adapts_to_patient

    def decode(self, features: FeatureSet, shard: list[StretchInfo], job: DecodeJob) -> None:
        ordered = sorted(shard, key=attrgetter("patient", "recording", "start"))
        for _, group in itertools.groupby(ordered, attrgetter("patient")):
            own = list(group)
            adapted = self._detector.adapted(partial(map, features.read, own))
            for recording, parts in itertools.groupby(own, attrgetter("recording")):
                infos, entry = list(parts), features.data.recordings[recording]
                channels = list(dict.fromkeys(name for info in infos for name in info.channels))
                scored = _keeping_lattices(score_stretches(adapted, map(features.read, infos)), job)
                found = assemble(recording, entry.end, entry.gaps, channels, scored)
                stored = store.store(job.archive("scores.JOB.ark"), found)
                job.table(store.SCORES)[recording], job.table(store.DETECTIONS)[recording] = stored
