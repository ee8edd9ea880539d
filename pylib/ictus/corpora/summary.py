"""The account that a preparation prints and saves."""

from collections.abc import Mapping, Sequence
from typing import Any

from ictus.corpora.data_dir import DataDir
from ictus.io.spans import total


def totals(data: DataDir) -> dict[str, Any]:
    entries = data.recordings.values()
    seizures = [span for entry in entries for span in entry.seizures()]
    return {
        "patients": len(data.patients),
        "recordings": len(entries),
        "hours": round(sum(entry.signal_seconds for entry in entries) / 3600, 4),
        "seizures": len(seizures),
        "seizure_seconds": round(total(seizures), 2),
    }


def totals_table(splits: Mapping[str, Mapping[str, Any]]) -> list[str]:
    row = "{:<6}{:>10}{:>12}{:>10}{:>10}{:>11}".format
    return [row("split", "patients", "recordings", "hours", "seizures", "seizure s")] + [
        row(
            name,
            one["patients"],
            one["recordings"],
            f"{one['hours']:.2f}",
            one["seizures"],
            f"{one['seizure_seconds']:.0f}",
        )
        for name, one in splits.items()
    ]


def _some(files: Sequence[str]) -> str:
    more = f" and {len(files) - 1} more" if len(files) > 1 else ""
    return f"{files[0]}{more}: " if files else ""


def _background_lines(background: Mapping[str, Any] | None) -> list[str]:
    if not background:
        return []
    return [f"of which from {background['folder']}:", *totals_table(background["splits"])[1:]]


def summary_lines(summary: Mapping[str, Any], most_notes: int | None = None) -> list[str]:
    """Everything left out is always listed; notes only up to `most_notes`."""
    notes = [f"{_some(files)}{note}" for note, files in summary["notes"].items()]
    shown = notes[:most_notes]
    lines = [
        f"corpus {summary['corpus']}, release {summary['release']}, montage {summary['montage']}",
        *totals_table(summary["splits"]),
        *_background_lines(summary.get("background")),
        *([f"left out: {reason}" for reason in summary["left_out"]] or ["nothing was left out"]),
        *(f"note: {note}" for note in shown),
    ]
    if len(shown) < len(notes):
        lines.append(f"and {len(notes) - len(shown)} more notes, in summary.txt")
    return lines
