"""A user's own corpus: {train,dev,eval}/<patient>/*.edf, with labels beside each file."""

from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings, folders_below
from ictus.corpora.splits import SPLITS

_LAYOUT = "{train,dev,eval}/<patient>/<recording>.edf"


def find(root: Path) -> Corpus:
    sources, faults = [], []
    for path in find_recordings(root):
        folders = folders_below(root, path)
        if len(folders) >= 2 and folders[0].lower() in SPLITS:
            sources.append(Source(path, patient=folders[1], split=folders[0].lower()))
        else:
            faults.append(f"{path}: lies outside {_LAYOUT}")
    for split in SPLITS:
        if all(source.split != split for source in sources):
            raise IctusError(
                f"{root}: has no {split}/<patient>/*.edf; lay the corpus out as {_LAYOUT}, "
                "or use egs/dusz, which splits any tree by patient"
            )
    return Corpus("custom", root, sources, faults=faults)


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare <corpus>/{train,dev,eval}/<patient>/*.edf, with labels beside each file.

    e.g.: local/prepare_custom.sh --montage banana /corpora/ward data
    """
    prepare(find(corpus), data, options, conf)
