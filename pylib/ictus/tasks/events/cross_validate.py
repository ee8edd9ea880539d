"""Leaving one patient out, for sets too small to split."""

from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.base.progress import say
from ictus.corpora.verbs import subset_patients
from ictus.features.feature_set import FeatureSet
from ictus.jobs.runner import Runner
from ictus.tasks.events.decode import decode
from ictus.tasks.events.options import EventHmmOptions, EventOptions
from ictus.tasks.events.score import score
from ictus.tasks.events.train import train_first_pass, train_later_passes


def leave_one_out(data: Path, exp: Path, *, runner: Runner, conf: Conf) -> None:
    """Train all three passes without each patient in turn, and pool those patients' scores.

    e.g.: steps/cross_validate_events.sh data/all exp/events
    """
    patients, decodes = FeatureSet(data).patients, []
    if len(patients) < 2:
        raise IctusError(f"{data}: has one patient, and so none to leave out")
    first, later = conf.load(EventHmmOptions), conf.load(EventOptions)
    for number, patient in enumerate(patients, 1):
        say(f"fold {number} of {len(patients)}: leaving out {patient}")
        fold = exp / "folds" / patient
        train, held_out, hmms = fold / "train", fold / "held_out", fold / "events_hmm"
        subset_patients(data, (other for other in patients if other != patient), train)
        subset_patients(data, [patient], held_out)
        train_first_pass(train, hmms, options=first, runner=runner, conf=conf)
        train_later_passes(train, hmms, fold / "events", options=later, runner=runner, conf=conf)
        decodes.append(fold / "events" / "decode")
        decode(fold / "events", held_out, decodes[-1], runner=runner)
    score(decodes, out=exp / "decode_held_out")
