"""Tables that read well both in a terminal and as Markdown."""

import re
from collections.abc import Iterable, Sequence

_FIGURE = re.compile(r"[-+<]?\d|-$|$")
# An underscore inside a word is plain text in Markdown, and names are full of them.
_MARKUP = re.compile(r"[\\`*|]|\](?=[(\[:])|(?<![^\W_])_|_(?![^\W_])")


def escaped(text: str) -> str:
    """`text` as Markdown that shows it as it is, on one line."""
    text = re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", " ", text).replace("&", "&amp;")
    return _MARKUP.sub(r"\\\g<0>", re.sub(r"<(?![\d ])", "&lt;", text))


def number(value: float | None, decimals: int = 2, sign: str = "") -> str:
    return "-" if value is None else f"{value:{sign}.{decimals}f}"


def interval(bounds: Sequence[float] | None, decimals: int = 2, sign: str = "") -> str:
    return " to ".join(number(bound, decimals, sign) for bound in bounds) if bounds else "-"


def p_value(value: float | None) -> str:
    return "<0.001" if value is not None and value < 0.001 else number(value, 3)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Columns are padded, and those of figures set to the right. Every cell is escaped."""
    cells = [[escaped(str(cell)) for cell in row] for row in (header, *rows)]
    columns = []
    for index, (heading, *body) in enumerate(zip(*cells, strict=True)):
        width = max(3, *map(len, (heading, *body)))
        if index and all(_FIGURE.match(cell) for cell in body):
            columns.append(
                [cell.rjust(width) for cell in (heading, "-" * (width - 1) + ":", *body)]
            )
        else:
            columns.append([cell.ljust(width) for cell in (heading, "-" * width, *body)])
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*columns, strict=True))
