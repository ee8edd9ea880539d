"""The tables that RESULTS.md and the report share."""

from collections.abc import Sequence
from typing import NamedTuple

from ictus.io.events import SEIZURE
from ictus.io.spans import total
from ictus.scoring.markdown import interval, number
from ictus.scoring.tally import Figures
from ictus.scoring.text import counted, length_of
from ictus.tasks.seizure.scored import TUNING_SET, VARIANTS, ScoredSet, SystemResult

OPTIMISTIC = "postprocessing was tuned on this set, so its tuned figures are optimistic"


class Table(NamedTuple):
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


def _name(scored: ScoredSet, system: SystemResult) -> str:
    return system.name + " (part)" * (system not in scored.whole)


def _at(block: Figures) -> str:
    return f"{block['sensitivity']:.1f} at {block['fa_24h']:.1f}"


def _tuned_on(scored: ScoredSet) -> str:
    decoded = scored.systems[0].decoded
    if decoded.is_pooled:
        return "tuned on inner folds" if decoded.facts.get("nested") else "tuned on other folds"
    return f"tuned on {TUNING_SET}" + " (optimistic)" * scored.is_tuned_on


def describe(scored: ScoredSet) -> str:
    entries = scored.data.recordings.values()
    seizures = [span for entry in entries for span in entry.seizures()]
    return (
        f"{counted(len(scored.data.patients), 'patient')}, {counted(len(entries), 'recording')}, "
        f"{length_of(sum(entry.signal_seconds for entry in entries))}, "
        f"{counted(len(seizures), 'seizure')} ({length_of(total(seizures))})"
    )


def cautions(scored: ScoredSet) -> list[str]:
    """What a reader must know before quoting a figure of this set."""
    notes = []
    if scored.is_tuned_on:
        notes.append(OPTIMISTIC)
    if scored.systems[0].decoded.is_pooled:
        notes.append(
            f"this set pools folds: each has its own model, {_tuned_on(scored)}; 'train s' is for "
            "the model of the whole training set"
        )
    for system in scored.systems:
        notes += system.decoded.warnings
        if len(picks := [source.model.name for source in system.decoded.sources]) > 1 and set(
            picks
        ) != {system.name}:
            notes.append(f"{system.name} is, fold by fold, {', '.join(picks)}")
    notes += max(scored.systems, key=lambda system: system.score["recordings"]).score["notes"]
    for system in scored.systems:
        if system not in scored.whole:
            notes.append(
                f"{system.name} covers {system.score['recordings']} of "
                f"{len(scored.data.recordings)} recordings, so its row is not comparable"
            )
    if untuned := [s.name for s in scored.systems if s.variant != "tuned"]:
        notes.append(
            f"no tuned postprocessing for {', '.join(untuned)}; the published one is shown"
        )
    return notes


def headline_row(system: SystemResult) -> dict[str, str]:
    areas, figures = system.score["auroc"], system.figures
    ovlp, taes = figures["ovlp"][SEIZURE], figures["taes"][SEIZURE]
    return {
        "AUROC": number(areas["pooled"], 3),
        "by patient": number(areas["patient_mean"], 3),
        "OVLP sens %": f"{ovlp['sensitivity']:.1f} ({ovlp['hits']}/{ovlp['targets']})",
        "OVLP FA/24h": f"{ovlp['fa_24h']:.1f} ({ovlp['false_alarms']})",
        "TAES sens %": number(taes["sensitivity"], 1),
        "TAES FA/24h": number(taes["fa_24h"], 1),
        "train s": number(system.training_seconds, 0),
        "speed": number(system.times_real_time, 0),
    }


def headline(scored: ScoredSet) -> Table:
    rows = [{"system": _name(scored, one), **headline_row(one)} for one in scored.systems]
    return Table("Systems", "", list(rows[0]), [list(row.values()) for row in rows])


LEGEND = (
    "AUROC is per second, pooled and as the mean over patients. OVLP and TAES are after "
    f"postprocessing tuned on {TUNING_SET}, with counts in brackets. 'train s' is CPU time; "
    "'speed' is seconds of EEG decoded in a CPU second."
)


def postprocessing(scored: ScoredSet) -> Table:
    def cell(figures: Figures) -> str:
        # OVLP alone would call an alarm that never stops perfect.
        return f"{_at(figures['ovlp'][SEIZURE])} ({figures['epoch'][SEIZURE]['specificity']:.1f})"

    rows = []
    for system in scored.systems:
        found = [system.score["hypotheses"].get(variant) for variant in VARIANTS]
        row = [_name(scored, system), *(cell(f) if f else "-" for f in found)]
        rows.append(row)
        if system.figures["per_channel"]:
            cells = (_at(f["per_channel"]["ovlp"]) if f else "-" for f in found)
            rows.append([f"{row[0]}, per channel", *cells])
    caption = "OVLP sensitivity % at false alarms per 24 h (% of background time without alarm)."
    caption += " Per channel, the 24 h are one channel's." * (len(rows) > len(scored.systems))
    header = ["system", "before", "published settings", _tuned_on(scored)]
    return Table("Before and after postprocessing", caption, header, rows)


def operating_points(scored: ScoredSet) -> list[Table]:
    """Sensitivity within budgets of false alarms: at dev's thresholds, or else read off."""
    captions = {
        "chosen_on_dev": f"at the thresholds that met each budget on {TUNING_SET}",
        "read_off": "read off this set's own curve, so optimistic",
    }
    groups: dict[tuple[str, tuple[str, ...]], list[list[str]]] = {}
    for system in scored.systems:
        kind = next(kind for kind in captions if kind in system.score["sweep"])
        points = system.score["sweep"][kind]
        header = tuple(
            f"{point['budget']:g} a day" + " (!)" * (not point["enough_background"])
            for point in points
        )
        groups.setdefault((kind, header), []).append([_name(scored, system), *map(_at, points)])
    return [
        Table(
            "Within a budget of false alarms",
            "OVLP sensitivity % at false alarms per 24 h of the thresholded score, "
            + f"{captions[kind]}."
            + " (!) marks a rate that this set has too little background to measure."
            * any("!" in heading for heading in header),
            ["system", *header],
            rows,
        )
        for (kind, header), rows in groups.items()
    ]


def intervals(scored: ScoredSet) -> Table:
    rows = []
    for system in scored.systems:
        areas, counts = system.score["auroc"]["intervals"], system.figures["intervals"]
        cells = [interval(areas[name], 3) for name in ("pooled", "patient_mean")]
        cells += [
            interval(counts[m][name], 1) for m in counts for name in ("sensitivity", "fa_24h")
        ]
        rows.append([_name(scored, system), *cells])
    caption = "By bootstrap over patients. With few patients these are too narrow."
    return Table("95 % intervals", caption, headline(scored).header[:7], rows)


def other_metrics(scored: ScoredSet) -> Table:
    rows = [
        [
            _name(scored, system),
            *(
                number(system.figures["epoch"][SEIZURE][k], 1)
                for k in ("sensitivity", "specificity")
            ),
            _at(system.figures["dpalign"][SEIZURE]),
            number(system.figures["ira"]["multi_kappa"], 3),
            number(system.figures["atwv"]["atwv"], 3),
            *(number(block["f1"], 3) for block in system.figures["szcore_patient_mean"].values()),
            number(system.figures["onset_delay"]["median"], 1),
        ]
        for system in scored.systems
    ]
    header = ["system", "EPOCH sens %", "EPOCH spec %", "DPALIGN % at FA/24h", "kappa", "ATWV"]
    header += ["SzCORE event F1", "SzCORE sample F1", "delay s"]
    caption = "SzCORE's figures are means over patients; the onset delay is the median."
    return Table("Other metrics", caption, header, rows)


def by_patient(scored: ScoredSet) -> Table:
    def cell(system: SystemResult, patient: str) -> str:
        if patient not in system.figures["patients"]:
            return "-"
        counts = system.figures["patients"][patient]["ovlp"]
        area = number(system.score["auroc"]["patients"][patient], 2)
        return f"{area} · {counts['hits']}/{counts['targets']} · {counts['false_alarms']}"

    rows = [[name, *(cell(s, name) for s in scored.systems)] for name in scored.data.patients]
    header = ["patient", *(system.name for system in scored.systems)]
    return Table("Each patient", "AUROC · seizures found · false alarms.", header, rows)
