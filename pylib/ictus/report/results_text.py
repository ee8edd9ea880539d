"""RESULTS.md."""

import textwrap
from collections.abc import Iterator

from ictus.report import tables
from ictus.report.experiment import TUNING_SET, Experiment, ScoredSet
from ictus.scoring.markdown import escaped, table
from ictus.scoring.text import rules_line


def provenance(experiment: Experiment) -> str:
    rules = {rules_line(s.score["rules"]): None for each in experiment.sets for s in each.systems}
    return f"Scored with {'; and in part with '.join(rules)}."


def _paragraph(text: str) -> str:
    return textwrap.fill(escaped(text), 100, break_long_words=False, break_on_hyphens=False)


def _section(scored: ScoredSet, in_full: bool) -> Iterator[str]:
    yield f"## {escaped(scored.name)}: {tables.describe(scored)}"
    yield table(*tables.headline(scored)[2:])
    yield from (_paragraph(f"Note: {note}.") for note in tables.cautions(scored))
    shown = [tables.postprocessing(scored)]
    if in_full:
        points = scored.systems[0].score["sweep"]["read_off"]
        if any(point["enough_background"] for point in points):
            shown += tables.operating_points(scored)
        shown += tables.paired_tests(scored)
    for title, caption, header, rows in shown:
        yield _paragraph(f"{title}. {caption}")
        yield table(header, rows)


def results_markdown(experiment: Experiment) -> str:
    parts = [
        "# Results",
        _paragraph(f"Data: {experiment.source}. {provenance(experiment)}"),
        _paragraph(f"{tables.LEGEND} report.html has the other metrics, intervals and curves."),
        *(_paragraph(f"Note: {note}.") for note in experiment.notes),
    ]
    for scored in experiment.sets:
        parts += _section(scored, in_full=scored.name != TUNING_SET or len(experiment.sets) == 1)
    return "\n\n".join(parts) + "\n"
