"""A toy layout: one folder of <patient>_<anything>.edf, with no splits of its own."""

from pathlib import Path

from ictus.base.options import Conf
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.sources import Corpus, Source, find_recordings


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Prepare <corpus>/<patient>_*.edf."""
    sources = [Source(path, path.stem.split("_")[0]) for path in find_recordings(corpus)]
    prepare(Corpus("flat", corpus, sources), data, options, conf)
