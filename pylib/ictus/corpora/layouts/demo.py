"""The demo: a simulated corpus in the custom layout."""

from dataclasses import replace
from pathlib import Path

from ictus.base.options import Conf
from ictus.corpora.layouts import custom
from ictus.corpora.prepare import PrepareOptions, prepare
from ictus.corpora.simulate.corpus import SimulateOptions, simulate_corpus


def main(corpus: Path, data: Path, *, options: PrepareOptions, conf: Conf) -> None:
    """Simulate into <corpus> what conf/simulate.conf describes, and prepare it.

    e.g.: local/prepare_demo.sh corpus data
    """
    simulation = conf.load(SimulateOptions)
    simulate_corpus(corpus, simulation)
    found = replace(custom.find(corpus), name="simulated", release=f"seed {simulation.seed}")
    prepare(found, data, options, conf)
