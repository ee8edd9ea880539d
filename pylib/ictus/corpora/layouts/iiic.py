"""Clips of the ictal-interictal-injury continuum, named <pattern>_<anything>.edf.

The pattern holds for the middle 10 s. The clips name no patients, so each counts as one.
"""

from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.progress import say
from ictus.corpora.build import build_data_dir
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.sources import Source, find_recordings
from ictus.io.annotations import Located
from ictus.io.annotations.notes import timeline_of
from ictus.io.events import SEIZURE, Annotation, Event
from ictus.signal.montage import load_montage

PATTERNS = (SEIZURE, "lpd", "gpd", "lrda", "grda", "other")
_LABELLED_SECONDS = 10.0


def _labels(path: Path) -> list[Located]:
    prefix = path.stem.partition("_")[0].lower()
    label, end = SEIZURE if prefix == "sz" else prefix, timeline_of(path)[1] or 0.0
    if label not in PATTERNS:
        raise IctusError(f"{path}: must begin with SZ_, LPD_, GPD_, LRDA_, GRDA_ or Other_")
    if end < _LABELLED_SECONDS:
        raise IctusError(f"{path}: is shorter than the {_LABELLED_SECONDS:g} s that are labelled")
    event = Event((end - _LABELLED_SECONDS) / 2, (end + _LABELLED_SECONDS) / 2, label)
    return [Located.of(Annotation(path.stem, end, (event,)), "name of")]


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare clips such as LPD_sample1.edf as one data directory, for leaving one out.

    e.g.: local/prepare_iiic.sh ../shared/data/patterns data/all
    """
    sources = [Source(path, path.stem, labels=_labels) for path in find_recordings(corpus)]
    build_data_dir(
        sources, load_montage(options.montage, conf), options.read_options, PATTERNS
    ).write(data)
    say(f"{len(sources)} clips")
