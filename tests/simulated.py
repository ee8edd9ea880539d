"""A very small simulated corpus, prepared, for any test that needs data directories."""

from pathlib import Path

from ictus.base.options import Conf
from ictus.corpora.layouts import custom
from ictus.corpora.prepare import PrepareOptions
from ictus.corpora.simulate.corpus import SimulateOptions, simulate_corpus

# Eight minutes in all; each recording holds one seizure of 20 to 30 s.
TINY = {
    "train_patients": 4,
    "dev_patients": 2,
    "eval_patients": 2,
    "recordings": 1,
    "seconds": 60,
    "seizures_per_hour": 60,
}


def make_corpus(root: Path, **settings) -> Path:
    """Simulate <root>/{train,dev,eval}/<patient>/*.edf; `settings` override conf/simulate.conf."""
    simulate_corpus(root, SimulateOptions.load(**TINY | settings))
    return root


def make_data(work: Path, montage: str = "tcp22", **settings) -> Path:
    """Simulate <work>/corpus and prepare it. Returns <work>/data, with train, dev and eval."""
    corpus = make_corpus(work / "corpus", **settings)
    custom.main(corpus, work / "data", options=PrepareOptions.load(montage=montage), conf=Conf())
    return work / "data"
