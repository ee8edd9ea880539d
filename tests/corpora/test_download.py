"""Downloads, against a server that the test starts on loopback."""

import hashlib
import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import unquote

import pytest

import corpus_trees
from ictus.base.errors import IctusError
from ictus.base.options import Conf
from ictus.corpora import download as downloads
from ictus.corpora.download import CHECKSUMS, DownloadOptions, download
from ictus.corpora.layouts import chbmit, siena

FILES = {"a/first 16+.edf": bytes(range(256)) * 40, "notes.txt": b"notes"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, unquote(self.path[1:])
        offset = int(self.headers.get("Range", "bytes=0-")[6:-1])
        server.requests.append((name, offset))
        offset *= server.resumes
        if name not in server.files or offset >= len(server.files[name]):
            self.send_error(416 if name in server.files else 404)
            return
        body = server.files[name][offset:]
        self.send_response(206 if offset else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body if name == CHECKSUMS else body[: server.most_bytes])

    def log_message(self, *_):
        pass


def offer(server, files):
    sums = "".join(f"{hashlib.sha256(body).hexdigest()} {name}\n" for name, body in files.items())
    server.files = files | {CHECKSUMS: sums.encode()}


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(downloads, "PAUSES", (0, 0))
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.most_bytes, server.resumes = [], None, True
        server.url = f"http://127.0.0.1:{server.server_port}"
        offer(server, FILES)
        for layout in (chbmit, siena):  # so that no slip can reach the real site
            monkeypatch.setattr(layout, "URL", f"{server.url}/1.0.0")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def fetched(root):
    return {name: (root / name).read_bytes() for name in FILES if (root / name).exists()}


def test_broken_transfers_resume_and_finished_files_are_not_fetched_again(server, tmp_path):
    server.most_bytes = 3000
    download(server.url, tmp_path)
    assert fetched(tmp_path) == FILES
    assert [at for name, at in server.requests if name[0] == "a"] == [0, 3000, 6000, 9000]
    server.requests.clear()
    download(server.url, tmp_path)
    assert server.requests == [(CHECKSUMS, 0)]


@pytest.mark.parametrize("resumes", [True, False])
@pytest.mark.parametrize("part", [b"no", b"notes", b"XX", b"far too long"])
def test_whatever_an_earlier_run_left_ends_in_the_right_file(server, tmp_path, part, resumes):
    server.resumes = resumes
    (tmp_path / ".notes.txt.part").write_bytes(part)
    download(server.url, tmp_path)
    assert fetched(tmp_path) == FILES


def test_a_wrong_checksum_is_an_error_and_the_rest_arrive(server, tmp_path):
    server.files["a/first 16+.edf"] = b"damaged"
    with pytest.raises(IctusError, match=r"16\+\.edf: does not match its checksum"):
        download(server.url, tmp_path)
    assert fetched(tmp_path) == {"notes.txt": b"notes"}


def test_an_edited_file_is_set_aside_not_lost(server, tmp_path):
    (tmp_path / "notes.txt").write_text("corrected")
    download(server.url, tmp_path)
    assert fetched(tmp_path) == FILES
    assert (tmp_path / "notes.txt.replaced").read_text() == "corrected"


def test_a_stalled_or_missing_file_is_an_error(server, tmp_path):
    server.most_bytes = 0
    with pytest.raises(IctusError, match="closed early; run this again"):
        download(server.url, tmp_path)
    del server.files["a/first 16+.edf"]
    with pytest.raises(IctusError, match="404"):
        download(server.url, tmp_path)
    assert fetched(tmp_path) == {}


def test_a_name_outside_the_corpus_is_refused(server, tmp_path):
    offer(server, {"../outside": b"x"})
    with pytest.raises(IctusError, match="lies outside the corpus"):
        download(server.url, tmp_path / "corpus")


@pytest.mark.parametrize(("layout", "tree"), [(chbmit, "chbmit"), (siena, "siena")])
def test_a_corpus_downloads_only_when_asked(layout, tree, server, tmp_path):
    truth = getattr(corpus_trees, tree)(tmp_path / "site")
    files = [path for path in (tmp_path / "site").rglob("*") if path.is_file()]
    offer(server, {str(path.relative_to(tmp_path / "site")): path.read_bytes() for path in files})

    def prepare(**options):
        options = DownloadOptions.load(mirror=server.url, **options)
        layout.main(tmp_path / "corpus", tmp_path / "data", options=options, conf=Conf())

    with pytest.raises(IctusError, match="--download true"):
        prepare()
    assert server.requests == []
    prepare(download=True)
    summary = json.loads((tmp_path / "data" / "summary.json").read_text())
    assert sum(one["recordings"] for one in summary["splits"].values()) == len(truth)
    assert summary["release"] == "v1.0.0"
