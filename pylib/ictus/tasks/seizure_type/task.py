"""The seizure-type task, as the toolkit sees it."""

from pathlib import Path
from typing import ClassVar

from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.tasks.excerpts.base import ExcerptTask
from ictus.tasks.excerpts.windows import Selection
from ictus.tasks.protocol import Setup
from ictus.tasks.seizure_type import classifier, score, seizures, train
from ictus.tasks.seizure_type.options import SpectrogramOptions, Types, WaveformOptions


class SeizureType(ExcerptTask):
    title, legend = "Seizure type", score.LEGEND
    curve = "f1_by_seconds.png", "seconds used", "weighted F1"
    systems: ClassVar = {
        WaveformOptions.conf_name: train.train_waveform,
        SpectrogramOptions.conf_name: train.train_spectrogram,
    }
    apply = staticmethod(classifier.apply)
    name_seizures = staticmethod(classifier.name_seizures)
    classifier = staticmethod(classifier.load)
    figures = staticmethod(score.score)

    def features(self, data: Path, setup: Setup) -> Path:
        return train.waveforms(data, setup.runner, setup.conf).path

    def select(self, data: DataDir, conf: Conf) -> Selection:
        return seizures.select(conf.load(Types).classes, data)


TASK = SeizureType()
