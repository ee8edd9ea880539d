"""The part of a task that is the same wherever excerpts get one class each."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.decode.directory import DecodeDir, DecodeJob
from ictus.features.feature_set import FeatureSet, StretchInfo
from ictus.models.manifest import Model
from ictus.tasks.excerpts.decoded import INDEX, SCORES, Decoded
from ictus.tasks.excerpts.patients import class_folds
from ictus.tasks.excerpts.windows import Classifier, Selection, read_span, share_of
from ictus.tasks.protocol import Decoder, Task
from ictus.tasks.results import Scores


@dataclass
class _WindowDecoder(Decoder):
    classifier: Classifier

    def index(self, features: FeatureSet) -> dict[str, Any]:
        facts = {"classes": self.classifier.classes, "settings": self.classifier.settings}
        return facts | self.classifier.select(features.data)._asdict()

    def decode(self, features: FeatureSet, shard: list[StretchInfo], job: DecodeJob) -> None:
        table, ark = job.table(SCORES), job.archive("scores.JOB.ark")
        for excerpt, infos in share_of(shard, self.classifier.select(features.data).excerpts):
            scored = self.classifier.score(read_span(features, infos, excerpt.span), excerpt.span)
            if len(scored.ends):
                rows = np.column_stack(scored).astype(np.float32)
                table[excerpt.key] = ark.write(excerpt.key, rows)


class ExcerptTask(Task):
    index_file = INDEX

    @abstractmethod
    def select(self, data: DataDir, conf: Conf) -> Selection:
        """The labelled excerpts of a data directory."""

    @abstractmethod
    def classifier(self, model: Model) -> Classifier: ...

    @abstractmethod
    def figures(self, decoded: Decoded) -> Scores: ...

    def folds(self, data: DataDir, count: int, seed: int, conf: Conf) -> list[list[str]]:
        """Each class is spread over the folds. Patients with no excerpt join them last."""
        excerpts = self.select(data, conf).excerpts
        folds = class_folds(excerpts, count * (count != len(data.patients)), seed)
        others = sorted(set(data.patients) - {excerpt.patient for excerpt in excerpts})
        return [[*fold, *others[number :: len(folds)]] for number, fold in enumerate(folds)]

    def decoder(self, model: Model) -> Decoder:
        return _WindowDecoder(self.classifier(model))

    def score(self, decoded: DecodeDir) -> Scores:
        excerpts = Decoded.read(decoded)
        return self.figures(excerpts)._replace(notes=excerpts.notes)
