"""The settings of the two classifiers, and the part of each recording that they see."""

from dataclasses import dataclass

from ictus.base.errors import IctusError
from ictus.base.options import Options, option
from ictus.corpora.data_dir import DataDir, RecordingEntry
from ictus.corpora.layouts.tuab import CLASSES
from ictus.hmm.epoch_training import EpochHmmOptions
from ictus.nnet.options import Activation, Initialiser
from ictus.signal.montage import Montage, canonical_channel
from ictus.tasks.excerpts.options import NetworkOptions
from ictus.tasks.excerpts.windows import Excerpt, Selection

TASK = "abnormal"
REGIONS = {
    "frontal": ("FP1-F7", "FP1-F3", "FP2-F4", "FP2-F8"),
    "central": ("T3-C3", "C3-CZ", "CZ-C4", "C4-T4"),
    "parietal": ("T3-T5", "C3-P3", "C4-P4", "T4-T6"),
    "occipital": ("T5-O1", "P3-O1", "P4-O2", "T6-O2"),
}


@dataclass(frozen=True, kw_only=True)
class ViewOptions(Options):
    channels: tuple[str, ...] = option(f"all, channels such as T5-O1, or {', '.join(REGIONS)}")
    seconds: int = option("judge a recording by its first so many seconds", at_least=1)

    def montage(self, whole: Montage) -> Montage:
        """The chosen channels of the data's montage."""
        groups = REGIONS | {"all": whole.channels}
        chosen = [c for n in self.channels for c in groups.get(n.lower(), [canonical_channel(n)])]
        strange = [name for name in chosen if name not in whole.channels]
        if strange or not chosen:
            fault = f"names {', '.join(strange)}" if strange else "is empty"
            raise IctusError(
                f"--channels {fault}; take {', '.join(groups)} or channels of the montage "
                f"{whole.name}: {' '.join(whole.channels)}"
            )
        channels = tuple(dict.fromkeys(chosen))
        return whole if channels == whole.channels else Montage(f"part_of_{whole.name}", channels)

    def select(self, data: DataDir) -> Selection:
        excerpts = [
            Excerpt(entry.id, entry.patient, 0.0, min(self.seconds, entry.end), label_of(entry))
            for entry in data.recordings.values()
        ]
        return Selection(excerpts, [])


def label_of(entry: RecordingEntry) -> int:
    labels = {event.label for event in entry.annotation.events}.intersection(CLASSES)
    if len(labels) != 1:
        raise IctusError(
            f"{entry.path}: must be labelled either normal or abnormal; "
            "prepare it with local/prepare_tuab.sh"
        )
    return CLASSES.index(labels.pop())


@dataclass(frozen=True, kw_only=True)
class HmmOptions(EpochHmmOptions, ViewOptions):
    conf_name = "abnormal_hmm"


@dataclass(frozen=True, kw_only=True)
class CnnOptions(NetworkOptions, ViewOptions):
    conf_name = "abnormal_cnn"

    window: int = option("seconds of EEG in a window", at_least=1)
    filters: tuple[int, ...] = option("filters in each pair of convolutions", at_least=1)
    dense: int = option("units of the dense layer", at_least=1)
    dense_dropout: float = option("share of the dense layer's units dropped in training")
    activation: Activation = option("relu, elu, tanh, ...: see docs/networks.md")
    initialiser: Initialiser = option("glorot_uniform, orthogonal, ...: see docs/networks.md")
