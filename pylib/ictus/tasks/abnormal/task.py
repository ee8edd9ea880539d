"""The abnormal-EEG task, as the toolkit sees it."""

from typing import ClassVar

from ictus.base.options import Conf
from ictus.corpora.data_dir import DataDir
from ictus.tasks.abnormal import classifier, score, train
from ictus.tasks.abnormal.options import CnnOptions, HmmOptions
from ictus.tasks.excerpts.base import ExcerptTask
from ictus.tasks.excerpts.windows import Selection


class Abnormal(ExcerptTask):
    title, legend = "Normal or abnormal", score.LEGEND
    systems: ClassVar = {
        HmmOptions.conf_name: train.train_hmm,
        CnnOptions.conf_name: train.train_cnn,
    }
    apply = staticmethod(classifier.apply)
    classifier = staticmethod(classifier.load)
    figures = staticmethod(score.score)

    def select(self, data: DataDir, conf: Conf) -> Selection:
        return conf.load(HmmOptions).select(data)


TASK = Abnormal()
