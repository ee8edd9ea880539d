"""A network on all channels' first-pass posteriors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

from ictus.decode.bigram_smoother import Smoother
from ictus.decode.detector import Detector, StretchScores
from ictus.decode.model import Model
from ictus.features.front_end import FrontEnd
from ictus.features.stretch import Stretch
from ictus.hmm.epoch_hmm import EpochHmms, posteriors
from ictus.io.npz import read_npz
from ictus.nnet.head import Head
from ictus.nnet.track_net import TrackNet
from ictus.nnet.tracks import Track
from ictus.systems.epochwise import HMMS
from ictus.systems.epochwise.seconds import graded, log_odds, usable_seconds


@dataclass(frozen=True)
class Supervectors:
    """Each second's posteriors of all channels, side by side."""

    hmms: EpochHmms
    head: Head

    @classmethod
    def load(cls, model: Model) -> Self:
        hmms = read_npz(model.directory / HMMS, EpochHmms.from_arrays)
        return cls(hmms, Head(FrontEnd.from_dict(model.front_end)))

    @property
    def dim(self) -> int:
        return len(self.head.channels) * self.hmms.num_classes

    def __call__(self, stretch: Stretch) -> Track:
        return self.arrange(stretch, posteriors(self.hmms.score(stretch.feats)))

    def arrange(self, stretch: Stretch, by_channel: Track) -> Track:
        """From (channel, second, class). The nearest good channel stands in for one that is not."""
        by_second = replace(stretch, feats=by_channel, usable=usable_seconds(stretch))
        return self.head.arrange(by_second).reshape(stretch.num_seconds, 1, -1)


@dataclass
class TrackDetector(Detector):
    track_of: Callable[[Stretch], Track]
    network: TrackNet
    smoother: Smoother | None = None

    def score(self, stretch: Stretch) -> StretchScores:
        scores = self.network.log_posteriors(self.track_of(stretch))
        if self.smoother:
            scores = self.smoother.smooth(scores, until_stable=False)
        return graded(log_odds(scores))
