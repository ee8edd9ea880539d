"""The requests about one recording, which they name by its number in the library."""

import io
import json
import math
import struct
import threading
from typing import Any

from flask import Blueprint, Response, abort, current_app, request

from ictus.base.errors import IctusError
from ictus.io.edf_header import decode_leniently
from ictus.io.kinds import begins_as_edf, first_bytes
from ictus.io.spans import outside
from ictus.signal.names import is_electrode, parse_label
from ictus.viewer.desk import Desk, OpenRecording
from ictus.viewer.review import Review
from ictus.viewer.settings import LONGEST_PAGE, ViewOptions
from ictus.viewer.spectrum import spectrum_of

routes = Blueprint("recording", __name__)

_PATIENT_FIELD = slice(8, 88)  # of an EDF's header
_COLUMNS = (100, 20_000)
_PRINTING = threading.Lock()  # matplotlib is not safe for threads

Json = dict[str, Any]


def current_desk() -> Desk:
    return current_app.config["DESK"]


def _opened(number: int) -> OpenRecording:
    if number >= len(current_desk().library.entries):
        abort(404, "There is no such recording.")
    return current_desk().open(number)


def _sent(name: str) -> Any:
    sent = request.get_json()
    if not isinstance(sent, dict) or name not in sent:
        abort(400, f"The request lacks {name}.")
    return sent[name]


def sent_text(name: str) -> str:
    return str(_sent(name))


def _number(name: str) -> float:
    value = request.args.get(name, math.nan, float)
    if not abs(value) < 1e9:
        abort(400, f"{name} must be a number.")
    return value


def settings_of(text: str) -> ViewOptions:
    try:
        texts = {name: str(value) for name, value in json.loads(text).items()}
    except (ValueError, AttributeError) as error:
        raise IctusError("the settings must be a JSON object") from error
    return ViewOptions.from_texts(texts)


def _settings() -> ViewOptions:
    return settings_of(request.args.get("settings", "{}"))


@routes.get("")
def facts(number: int) -> Json:
    desk, opened = current_desk(), _opened(number)
    source, path = opened.source, opened.entry.path
    patient = began = None
    if desk.shows_patient and begins_as_edf(path):
        patient = decode_leniently(first_bytes(path)[_PATIENT_FIELD]).strip()
    if start := source.start:  # the date is never sent
        began = (start - start.replace(hour=0, minute=0, second=0, microsecond=0)).total_seconds()
    return {
        "number": number,
        "name": opened.entry.name,
        "format": source.format,
        "end": opened.end,
        "runs": source.runs,
        "gaps": outside(source.runs, opened.end),
        "began": began,
        "patient": patient,
        "reports": desk.reports.of(number) if desk.reports else [],
    }


@routes.get("/rows")
def rows(number: int) -> Json:
    display = _opened(number).display(_settings())
    return {
        "name": display.name,
        "rows": [row._asdict() for row in display.rows],
        "rate": display.rate,
        "fitted": display.fitted,
        "notices": display.notices,
    }


@routes.get("/fit")
def fit(number: int) -> Json:
    display = _opened(number).display(_settings())
    return {"sensitivity": display.fit(_number("start"), _number("stop"))}


@routes.get("/signal")
def signal(number: int) -> Response:
    """Four bytes of length, a JSON list of pieces, and then their values as float32."""
    start, stop, columns, settings = *map(_number, ("start", "stop", "columns")), _settings()
    if not (0 < stop - start <= LONGEST_PAGE + 1 and _COLUMNS[0] <= columns <= _COLUMNS[1]):
        abort(400, "That is more, or less, than a page.")
    pieces = list(_opened(number).display(settings).pieces(start, stop, settings, int(columns)))
    listed = [
        {"rows": rows, "start": first, "step": step, "count": values.shape[1], "offset": has_offset}
        for rows, first, step, values, has_offset in pieces
    ]
    header = json.dumps(listed).encode()
    header += b" " * (-len(header) % 4)
    body = b"".join(piece.values.astype("<f4").tobytes() for piece in pieces)
    content = struct.pack("<I", len(header)) + header + body
    return Response(content, mimetype="application/octet-stream")


@routes.get("/spectrum")
def spectrum(number: int) -> Json:
    display = _opened(number).display(_settings())
    return spectrum_of(display, int(_number("row")), _number("start"), _number("stop"))


@routes.get("/survey")
def survey(number: int) -> Json:
    return _opened(number).survey(current_desk().plugins).for_page(_settings().spectrogram_range)


@routes.get("/montage")
def montage(number: int) -> Json:
    """What the montage editor starts from."""
    desk, opened = current_desk(), _opened(number)
    chosen, renames = (
        desk.preferences.montage(_settings().montage),
        desk.library.read_options.renames,
    )
    labels = [*(signal.label for signal in opened.source.signals), *renames.values()]
    sites = (name for label in labels for name in parse_label(label) if is_electrode(name))
    return {"channels": chosen.channels if chosen else (), "electrodes": list(dict.fromkeys(sites))}


@routes.route("/found", methods=["GET", "POST"])
def found(number: int) -> Json:
    """A POST applies the model; so does looking, if the user named one."""
    desk, opened = current_desk(), _opened(number)
    if request.method == "POST" or desk.detecting.model:
        desk.detecting.start(opened.entry.path)
    answer: Json = {"running": desk.detecting.is_running(opened.entry.path)}
    try:
        if known := desk.found(opened.entry, opened.end):
            answer |= known.for_page()
        elif desk.library.found:
            answer["error"] = f"{desk.library.found} holds nothing for this recording."
    except IctusError as error:  # the EEG can be read all the same
        answer["error"] = str(error)
    return answer


@routes.get("/labels")
def labels(number: int) -> Json:
    opened = _opened(number)
    with current_desk().saving:
        files = opened.labels()
        return {
            "review": files.review(opened.end).for_page(),
            "version": files.version,
            "draft": opened.draft.read(),
            "key": opened.draft.key,
            "files": list(map(str, files.targets(files.events))),
            "notices": files.notices,
            "alert": files.alert,
        }


@routes.put("/labels")
def save_labels(number: int) -> Json:
    opened, review = _opened(number), Review.from_page(_sent("review"))
    with current_desk().saving:
        opened.labels().save(review, sent_text("version"), opened.source)
        opened.draft.remove()
        files = opened.labels()
        return {"version": files.version, "files": list(map(str, files.targets(files.events)))}


@routes.route("/draft", methods=["PUT", "DELETE"])
def draft(number: int) -> Json:
    if request.method == "PUT":
        _opened(number).draft.write(Review.from_page(_sent("review")), sent_text("version"))
    else:
        _opened(number).draft.remove()
    return {}


@routes.post("/pdf")
def pdf(number: int) -> Response:
    from ictus.viewer.printing import print_pages  # matplotlib is slow to load

    opened, settings, content = _opened(number), _settings(), io.BytesIO()
    span, events = (_number("start"), _number("seconds")), Review.from_page(_sent("review")).events
    with _PRINTING:
        print_pages(content, opened.display(settings), settings, *span, opened.entry.name, events)
    return Response(content.getvalue(), mimetype="application/pdf")
