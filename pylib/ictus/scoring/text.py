"""A result of `ictus.score` as tables for a terminal."""

from collections.abc import Iterator

from ictus.scoring.markdown import escaped, interval, number, p_value, table
from ictus.scoring.tally import NEDC_METRICS, Figures

_STATISTICS = {"sensitivity": ("sens %", 2), "fa_24h": ("FA/24h", 2), "f1": ("F1", 4)}


def count(value: float) -> str:
    return str(value) if isinstance(value, int) else number(value)


def length_of(seconds: float) -> str:
    if seconds >= 3600:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 60:.1f} min" if seconds >= 120 else f"{seconds:.0f} s"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}" + "s" * (number != 1)


def rules_line(rules: Figures) -> str:
    return (
        f"ictus {rules['ictus']}, by the rules of {rules['nedc']} "
        f"(guard band {rules['guard']:g} s, epoch {rules['epoch']:g} s), "
        f"{rules['atwv']} and {rules['szcore']}"
    )


def _nedc(figures: Figures) -> str:
    header = ["metric", "class", "targets", "hits", "misses", "FA"]
    rows = [
        [
            metric.upper(),
            name,
            *(count(block[key]) for key in ("targets", "hits", "misses", "false_alarms")),
            *(number(block[key]) for key in ("sensitivity", "specificity", "precision")),
            number(block["f1"], 4),
            number(block["fa_24h"]),
        ]
        for metric in NEDC_METRICS
        for name, block in figures[metric].items()
    ]
    return table([*header, "sens %", "spec %", "prec %", "F1", "FA/24h"], rows)


def _szcore(figures: Figures) -> str:
    blocks = dict(figures["szcore"])
    for unit, block in figures.get("szcore_patient_mean", {}).items():
        blocks[f"{unit}, patient mean"] = block
    rows = [
        [
            name,
            *(block.get(key, "") for key in ("ref_true", "tp", "fp")),
            *(number(block[key], 4) for key in ("sensitivity", "precision", "f1")),
            number(block["fp_24h"]),
        ]
        for name, block in blocks.items()
    ]
    return table(["SzCORE", "targets", "tp", "fp", "sens", "prec", "F1", "fp/24h"], rows)


def _patients(figures: Figures) -> Iterator[str]:
    areas = figures.get("auroc", {}).get("patients", {})
    header = ["patient", "hours", "targets", "OVLP hits", "FA", "FA/24h", "TAES sens %", "delay s"]
    rows = [
        [
            name,
            number(each["duration"] / 3600),
            *(each["ovlp"][key] for key in ("targets", "hits", "false_alarms")),
            number(each["ovlp"]["fa_24h"]),
            number(each["taes"]["sensitivity"]),
            number(each["onset_delay"]["median"], 1),
            *[number(areas.get(name), 3)] * bool(areas),
        ]
        for name, each in figures["patients"].items()
    ]
    yield table(header + ["AUROC"] * bool(areas), rows)
    yield table(
        ["95 % interval", *(name for name, _ in _STATISTICS.values())],
        [
            [metric.upper(), *(interval(block[key], n) for key, (_, n) in _STATISTICS.items())]
            for metric, block in figures["intervals"].items()
        ],
    )


def _sweep(figures: Figures) -> Iterator[str]:
    areas, sweep = figures["auroc"], figures["sweep"]
    yield (
        f"Per-second AUROC of the {sweep['scores']}: pooled {number(areas['pooled'], 4)} "
        f"({interval(areas['intervals']['pooled'], 3)}), "
        f"mean over patients {number(areas['patient_mean'], 4)}."
    )
    yield "OVLP read off the curve (thresholds chosen on these same data, so optimistic):"
    yield table(
        ["FA/24h at most", "threshold", "sens %", "FA/24h", "delay s", "background"],
        [
            [
                f"{point['budget']:g}",
                number(point["threshold"], 4),
                number(point["sensitivity"]),
                number(point["fa_24h"]),
                number(point["onset_delay"]["median"], 1),
                "enough" if point["enough_background"] else "too little for this rate",
            ]
            for point in sweep["read_off"]
        ],
    )


def _against(figures: Figures) -> str:
    rows = []
    for metric, tests in figures["against"].items():
        for key, test in tests.items():
            name, decimals = _STATISTICS.get(key, ("patient mean", 4))
            change = (
                number(test["difference"], decimals, "+"),
                interval(test["interval"], decimals, "+"),
            )
            rows.append([f"{metric.upper()} {name}", *change, p_value(test["p"])])
    return table(["HYP minus --against", "difference", "95 % interval", "p"], rows)


def as_text(figures: Figures) -> str:
    delay = figures["onset_delay"]["median"]
    parts = [
        f"{counted(figures['recordings'], 'recording')}, {length_of(figures['duration'])}. "
        f"Scored with {rules_line(figures['rules'])}.",
        _nedc(figures),
        f"EPOCH counts epochs, and its FA/24h is in seconds. "
        f"Kappa {number(figures['ira']['multi_kappa'], 4)}. "
        f"ATWV {number(figures['atwv']['atwv'], 4)}."
        + (f" Median onset delay {delay:.1f} s." if delay is not None else ""),
        _szcore(figures),
    ]
    parts += _patients(figures) if "patients" in figures else ()
    parts += _sweep(figures) if "sweep" in figures else ()
    parts += [_against(figures)] if "against" in figures else ()
    return "\n\n".join([*parts, *(f"Note: {escaped(note)}." for note in figures["notes"])])
