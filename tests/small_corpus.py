"""Three patients of ten seconds of noise each: enough to prepare, in a fraction of a second."""

import edf_bytes
from ictus.base.options import Conf
from ictus.corpora.layouts import custom
from ictus.corpora.prepare import PrepareOptions
from label_files import write_csv


def noise_traces(seed, seconds=10):
    return [
        edf_bytes.trace(label, edf_bytes.noise(seconds, [seed, place]))
        for place, label in enumerate(edf_bytes.ELECTRODES)
    ]


def write_noise(path, seed, seconds=10, **header):
    return edf_bytes.write(path, noise_traces(seed, seconds), **header)


def small_corpus(root):
    """train/p1/a, dev/p2/b and eval/p3/c, each with a seizure from 2 to 6 s in a .csv_bi."""
    for seed, name in enumerate(["train/p1/a", "dev/p2/b", "eval/p3/c"], 1):
        write_noise(root / f"{name}.edf", seed)
        write_csv(root / f"{name}.csv_bi", 10, [(2, 6)])
    return root


def prepare(corpus, **options):
    data = corpus.parent / "data"
    custom.main(corpus, data, options=PrepareOptions.load(**options), conf=Conf())
    return data
