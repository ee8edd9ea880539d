"""The prediction task, as the toolkit sees it."""

from pathlib import Path
from typing import ClassVar

from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.corpora.verbs import subset_patients
from ictus.tasks.excerpts.base import ExcerptTask
from ictus.tasks.excerpts.windows import Selection
from ictus.tasks.prediction import classifier, score, train
from ictus.tasks.prediction.options import BlendOptions, ForestOptions, MlpOptions
from ictus.tasks.protocol import Setup

_PARTS = ForestOptions.conf_name, MlpOptions.conf_name
_ONE_IN = 4  # patients sets the threshold, where no dev set is given


class Prediction(ExcerptTask):
    title, legend = "Seizure prediction", score.LEGEND
    curve = "sensitivity_by_time.png", "seconds from onset", "sensitivity less chance, %"
    systems: ClassVar = {
        ForestOptions.conf_name: train.train_forest,
        MlpOptions.conf_name: train.train_mlp,
        BlendOptions.conf_name: train.blend,
    }
    apply = staticmethod(classifier.apply)
    figures = staticmethod(score.score)

    def select(self, data: DataDir, conf: Conf) -> Selection:
        return classifier.select(data)

    classifier = staticmethod(classifier.load)

    def train(self, system: str, data: Path, exp: Path, setup: Setup) -> None:
        rest, dev = (data.with_name(f"{data.name}_{part}") for part in ("rest", "threshold"))
        corpus = DataDir.load(data)
        first, *others = self.folds(corpus, min(_ONE_IN, len(corpus.patients)), 0, setup.conf)
        subset_patients(data, first, dev)
        subset_patients(data, [patient for fold in others for patient in fold], rest)
        if system in _PARTS:
            setup.run(self.systems[system], rest, dev, exp, cuda=system == MlpOptions.conf_name)
            return
        for part in _PARTS:
            self.train(part, data, exp.with_name(part), setup)
        setup.run(self.systems[system], *map(exp.with_name, _PARTS), dev, exp)


TASK = Prediction()
