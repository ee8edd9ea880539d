"""A network on all channels' first-pass posteriors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ictus.decode.bigram_smoother import Smoother
from ictus.decode.detector import Detector, StretchScores
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.hmm.epoch_hmm import EpochHmms, posteriors
from ictus.io.npz import read_npz
from ictus.models.manifest import Model
from ictus.nnet.montage_input import MontageInput
from ictus.nnet.sequence_net import SequenceNet
from ictus.nnet.sequences import FeatureSequence
from ictus.systems.epochwise import HMMS
from ictus.systems.epochwise.seconds import graded, log_odds, usable_seconds


@dataclass(frozen=True)
class Supervectors:
    """Each second's posteriors of all channels, side by side."""

    hmms: EpochHmms
    head: MontageInput

    @classmethod
    def load(cls, model: Model) -> Self:
        hmms = read_npz(model.directory / HMMS, EpochHmms.from_arrays)
        return cls(hmms, MontageInput(FrontEnd.from_dict(model.front_end)))

    @property
    def dim(self) -> int:
        return len(self.head.channels) * self.hmms.num_classes

    def __call__(self, stretch: Stretch) -> FeatureSequence:
        return self.arrange(stretch, posteriors(self.hmms.score(stretch.feats)))

    def arrange(self, stretch: Stretch, by_channel: FeatureSequence) -> FeatureSequence:
        """From (channel, second, class). The nearest good channel stands in for one that is not."""
        by_second = replace(stretch, feats=by_channel, usable=usable_seconds(stretch))
        return self.head.arrange(by_second).reshape(stretch.num_seconds, 1, -1)


@dataclass
class SequenceDetector(Detector):
    sequence_of: Callable[[Stretch], FeatureSequence]
    network: SequenceNet
    smoother: Smoother | None = None

    def score(self, stretch: Stretch) -> StretchScores:
        scores = self.network.log_posteriors(self.sequence_of(stretch))
        if self.smoother:
            scores = self.smoother.smooth(scores, until_stable=False)
        return graded(log_odds(scores))
