"""The web application: the page, and the requests that concern no single recording."""

import mimetypes
from typing import Any

from flask import Flask, Response, request
from werkzeug.exceptions import HTTPException

from ictus.base.errors import IctusError
from ictus.io.events import SEIZURE, SEIZURE_TYPES
from ictus.viewer import recording_routes
from ictus.viewer.desk import Desk
from ictus.viewer.guard import HEADERS, guarded
from ictus.viewer.label_files import ChangedMeanwhileError, finder_for
from ictus.viewer.recording_routes import current_desk, sent_text, settings_of
from ictus.viewer.settings import SENSITIVITIES, ViewOptions, described_settings

_LARGEST_REQUEST = 64 << 20
# NEDC's codes, which the recipes know. The first nine have a key each.
_LABELS = {
    SEIZURE: "seizure",
    "fnsz": "focal seizure",
    "gnsz": "generalised seizure",
    "spsw": "spike or sharp wave",
    "pled": "lateralised periodic discharges",
    "gped": "generalised periodic discharges",
    "slow": "slowing",
    "artf": "artifact",
    "eyem": "eye movement",
    "spsz": "focal aware seizure",
    "cpsz": "focal seizure, impaired awareness",
    "absz": "absence seizure",
    "tnsz": "tonic seizure",
    "cnsz": "clonic seizure",
    "tcsz": "tonic-clonic seizure",
    "atsz": "atonic seizure",
    "mysz": "myoclonic seizure",
    "nesz": "non-epileptic seizure",
    "musc": "muscle artifact",
    "chew": "chewing",
    "elec": "electrode artifact",
}


def _library() -> dict[str, Any]:
    desk = current_desk()
    library = desk.library
    return {
        "recordings": [{"name": e.name, "folder": library.folder_of(e)} for e in library.entries],
        "isFolder": library.root is not None,
        "hasFound": library.found is not None,
        "settings": desk.preferences.settings().to_dict(),
        "defaults": ViewOptions().to_dict(),
        "described": described_settings(),
        "montages": desk.preferences.montage_names(),
        "sensitivities": SENSITIVITIES,
        "labels": list(_LABELS.items()),
        "seizureLabels": [SEIZURE, "sz", *SEIZURE_TYPES],
    }


def _tallies() -> list[dict[str, Any]]:
    desk = current_desk()
    first, count = (max(0, request.args.get(name, 0, int)) for name in ("first", "count"))
    finder = finder_for(desk.library)
    return [desk.tally(entry, finder) for entry in desk.library.entries[first : first + count]]


def _search() -> list[dict[str, Any]]:
    reports = current_desk().reports
    return reports.search(request.args["query"]) if reports else []


def _save_settings() -> dict[str, str]:
    preferences, settings = current_desk().preferences, settings_of(request.get_data(as_text=True))
    preferences.montage(settings.montage)
    return {"path": str(preferences.save_settings(settings))}


def _save_montage() -> dict[str, Any]:
    preferences = current_desk().preferences
    path = preferences.save_montage(sent_text("name"), sent_text("text"))
    return {"path": str(path), "montages": preferences.montage_names()}


def _refusal(error: Exception) -> Response:
    """Always plain text, which the page shows as it is."""
    text, status = str(error), 409 if isinstance(error, ChangedMeanwhileError) else 400
    if isinstance(error, HTTPException):
        text, status = error.description or error.name, error.code or status
    return Response(text.encode(errors="replace"), status, mimetype="text/plain")


def _secured(response: Response) -> Response:
    response.headers.update(HEADERS)
    return response


def make_app(desk: Desk, token: str) -> Flask:
    mimetypes.add_type(
        "text/javascript", ".js"
    )  # some systems say text/plain, which modules refuse
    app = Flask(__name__)
    app.config.update(DESK=desk, MAX_CONTENT_LENGTH=_LARGEST_REQUEST)
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.add_url_rule("/", "page", lambda: app.send_static_file("index.html"))
    app.get("/api/library")(_library)
    app.get("/api/tallies")(_tallies)
    app.get("/api/search")(_search)
    app.put("/api/settings")(_save_settings)
    app.put("/api/montages")(_save_montage)
    app.register_blueprint(recording_routes.routes, url_prefix="/api/recordings/<int:number>")
    for kind in (IctusError, OSError, HTTPException):
        app.register_error_handler(kind, _refusal)
    app.after_request(_secured)
    app.wsgi_app = guarded(app.wsgi_app, token)  # type: ignore[method-assign, assignment]
    return app
