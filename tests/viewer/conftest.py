import json
import struct

import numpy as np
import pytest

from ictus.signal.read_options import ReadOptions
from ictus.viewer.app import make_app
from ictus.viewer.desk import Desk
from ictus.viewer.library import open_library
from ictus.viewer.settings import Preferences


class Api:
    """The page's requests, without a browser. A path is one of recording 0 unless it begins /."""

    def __init__(self, desk):
        self.client = make_app(desk, "secret").test_client()

    def send(self, method, path, content=None, settings=None, **query):
        address = "/secret/api" + (path if path.startswith("/") else f"/recordings/0/{path}")
        query["settings"] = json.dumps(settings or {})
        return self.client.open(address, method=method, json=content, query_string=query)

    def get(self, path, settings=None, **query):
        response = self.send("GET", path, None, settings, **query)
        assert response.status_code == 200, response.text
        return response.json

    def save(self, events, reviewed, version=None):
        """Events are (start, stop, label, channel)."""
        rows = [dict(zip(("start", "stop", "label", "channel"), e, strict=True)) for e in events]
        review = {"events": rows, "reviewed": reviewed}
        version = version or self.get("labels")["version"]
        return self.send("PUT", "labels", {"review": review, "version": version})

    def events(self):
        events = self.get("labels")["review"]["events"]
        return [(e["start"], e["stop"], e["label"], e["channel"]) for e in events]

    def signal(self, start, stop, columns=20_000, **settings):
        """By row's name: its pieces, each as times and values."""
        names = [row["name"] for row in self.get("rows", settings)["rows"]]
        raw = self.send(
            "GET", "signal", None, settings, start=start, stop=stop, columns=columns
        ).data
        at = 4 + struct.unpack_from("<I", raw)[0]
        found = {name: [] for name in names}
        for piece in json.loads(raw[4:at]):
            for row in piece["rows"]:
                times = piece["start"] + piece["step"] * np.arange(piece["count"])
                found[names[row]].append((times, np.frombuffer(raw, "<f4", piece["count"], at)))
                at += 4 * piece["count"]
        return found


@pytest.fixture
def api_for(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    desks = []

    def api_for(path, labels=None, found=None, **more):
        library = open_library(path, ReadOptions(), labels, found)
        desks.append(Desk(library, Preferences(tmp_path / "conf"), **more))
        return Api(desks[-1])

    yield api_for
    for desk in desks:
        desk.close()
