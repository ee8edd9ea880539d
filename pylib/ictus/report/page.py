"""Self-contained HTML pages. Templates escape all text, and scripts insert it only as text."""

import base64
import re
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from numpy.typing import NDArray

from ictus import __version__
from ictus.base.files import write_text


def clock(seconds: float) -> str:
    """h:mm:ss from the start of the recording."""
    minutes, second = divmod(int(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def packed(values: NDArray[np.number]) -> str:
    """Values in 1..255 as base 64, with 0 for NaN: `unpack` in the pages' script."""
    levels = np.nan_to_num(np.rint(values).clip(1, 255)).astype(np.uint8)
    return base64.b64encode(levels.tobytes()).decode()


def write_page(path: Path, template: str, data: Any, **context: Any) -> None:
    write_text(path, render_page(template, data, **context))


def render_page(template: str, data: Any, **context: Any) -> str:
    """Render templates/<template>.html; its script finds `data` in the variable of that name."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("ictus.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["clock"] = clock
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template(f"{template}.html")
    text = page.render(context, data=data, script=f"{template}.js", version=__version__)
    return re.sub("[\ud800-\udfff]", "\ufffd", text)  # file names that are not UTF-8
