"""Error rates over recordings."""

from ictus.io.table import write_table
from ictus.scoring.confusion import Confusion, summed
from ictus.scoring.markdown import interval, number
from ictus.scoring.resampling import confusion_interval
from ictus.scoring.roc import auroc
from ictus.tasks.abnormal.classifier import log_odds
from ictus.tasks.excerpts.decoded import UNJUDGED, Decoded
from ictus.tasks.results import Scores

LEGEND = (
    "Chance is the error of always naming the set's commoner class. A recording with no usable "
    "signal is an error. Each decode directory lists its verdicts in reco2verdict."
)


def _error(confusion: Confusion) -> float:
    return 100 * (1 - confusion.accuracy)


def score(decoded: Decoded) -> Scores:
    true = [excerpt.label for excerpt in decoded.excerpts]
    odds = {excerpt: log_odds(decoded.scored(excerpt)) for excerpt in decoded.excerpts}
    verdicts = {
        excerpt.recording: UNJUDGED if one is None else f"{decoded.classes[one > 0]} {one:.4f}"
        for excerpt, one in odds.items()
    }
    write_table(decoded.directory / "reco2verdict", verdicts)
    patients = decoded.confusions({k: None if v is None else int(v > 0) for k, v in odds.items()})
    confusion, bounds = summed(patients), confusion_interval(patients, _error)
    recalls = [confusion.row_percent[k, k] if k in true else None for k in (0, 1)]
    figures = {
        "recordings": len(true),
        "error": _error(confusion),
        "chance_error": 100 * min(true.count(0), true.count(1)) / len(true),
        "sensitivity": recalls[1],
        "specificity": recalls[0],
        "auroc": auroc(true, [one or 0.0 for one in odds.values()]),
    }
    decoded.save(figures | {"error_interval": bounds, "confusion": confusion.to_dict()})
    row = {
        "recordings": len(true),
        "error %": number(figures["error"], 1),
        "95 % interval": interval(bounds, 1),
        "chance error %": number(figures["chance_error"], 1),
        "sensitivity %": number(figures["sensitivity"], 1),
        "specificity %": number(figures["specificity"], 1),
        "AUROC": number(figures["auroc"], 3),
    }
    return Scores([row], confusion.accuracy, details=[confusion.markdown()])
