"""RESULTS.md."""

import textwrap
from collections.abc import Iterable, Iterator

from ictus.scoring.markdown import escaped, table
from ictus.scoring.text import rules_line
from ictus.tasks.seizure import comparison, tables
from ictus.tasks.seizure.scored import Experiment, ScoredSet


def provenance(experiment: Experiment) -> str:
    rules = {rules_line(s.score["rules"]): None for each in experiment.sets for s in each.systems}
    return f"Scored with {'; and in part with '.join(rules)}."


def _paragraph(text: str) -> str:
    return textwrap.fill(escaped(text), 100, break_long_words=False, break_on_hyphens=False)


def _tables(shown: Iterable[tables.Table]) -> Iterator[str]:
    for title, caption, header, rows in shown:
        yield _paragraph(f"{title}. {caption}")
        yield table(header, rows)


def _overview(scored: ScoredSet) -> Iterator[str]:
    yield f"## {escaped(scored.name)}: {tables.describe(scored)}"
    yield table(*tables.headline(scored)[2:])
    yield from (_paragraph(f"Note: {note}.") for note in tables.cautions(scored))
    if not scored.is_tuned_on:
        yield from _tables(comparison.on_seizure_free(scored))


def _details(scored: ScoredSet) -> Iterator[str]:
    yield f"## More on {escaped(scored.name)}"
    yield from _tables([tables.postprocessing(scored), *comparison.paired_tests(scored)])
    if any(point["enough_background"] for point in scored.systems[0].score["sweep"]["read_off"]):
        yield from _tables(tables.operating_points(scored))


def results_markdown(experiment: Experiment) -> tuple[str, str]:
    """The overview, and the details."""
    parts = [
        "# Results",
        _paragraph(f"Data: {experiment.source}. {provenance(experiment)}"),
        _paragraph(f"{tables.LEGEND} report.html has the other metrics, intervals and curves."),
        *(_paragraph(f"Note: {note}.") for note in experiment.notes),
        *(part for scored in experiment.sets for part in _overview(scored)),
    ]
    return "\n\n".join(parts), "\n\n".join(p for one in experiment.sets for p in _details(one))
