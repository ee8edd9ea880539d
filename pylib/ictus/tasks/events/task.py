"""The event task, as the toolkit sees it."""

from pathlib import Path
from typing import ClassVar

from ictus.tasks.events import decoder, findings, score
from ictus.tasks.events.options import EventHmmOptions, EventOptions
from ictus.tasks.events.train import train_first_pass, train_later_passes
from ictus.tasks.protocol import Setup, Task


class Events(Task):
    title, legend, index_file = "Event classification", score.LEGEND, decoder.INDEX
    systems: ClassVar = {
        EventHmmOptions.conf_name: train_first_pass,
        EventOptions.conf_name: train_later_passes,
    }
    decoder = decoder.EventDecoder
    score = staticmethod(score.score)
    apply = staticmethod(findings.apply)

    def train(self, system: str, data: Path, exp: Path, setup: Setup) -> None:
        if system == EventHmmOptions.conf_name:
            setup.run(train_first_pass, data, exp)
        else:
            first_pass = exp.with_name(EventHmmOptions.conf_name)
            setup.run(train_first_pass, data, first_pass)
            setup.run(train_later_passes, data, first_pass, exp, cuda=True)


TASK = Events()
