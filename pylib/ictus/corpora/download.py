"""Fetching a public corpus: resumable, and checked against its SHA256SUMS.txt."""

import http.client
import re
import shutil
import time
import urllib.error
import urllib.parse
import urllib.request
from dataclasses import dataclass, replace
from pathlib import Path, PurePosixPath

from ictus.base.errors import IctusError
from ictus.base.options import option
from ictus.base.progress import progress, say, warn
from ictus.base.text import read_lines
from ictus.corpora.faults import listed
from ictus.corpora.prepare import PrepareOptions
from ictus.jobs.digests import STATE_DIR, Digests
from ictus.jobs.locks import locked

CHECKSUMS = "SHA256SUMS.txt"
PAUSES = (1.0, 5.0, 25.0)  # seconds before each retry of a transfer that is getting nowhere
_TIMEOUT_SECONDS = 60
_TRANSFER_ERRORS = (urllib.error.URLError, http.client.HTTPException, ConnectionError, TimeoutError)


@dataclass(frozen=True, kw_only=True)
class DownloadOptions(PrepareOptions):
    download: bool = option("first fetch whatever <corpus> lacks", False)
    mirror: str = option("address to fetch from, in place of PhysioNet's", "")


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _append(url: str, part: Path) -> None:
    held = _size(part)
    request = urllib.request.Request(url, headers={"Range": f"bytes={held}-"} if held else {})
    with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as response:
        resumed = response.status == http.HTTPStatus.PARTIAL_CONTENT
        with part.open("ab" if resumed else "wb") as file:
            shutil.copyfileobj(response, file)
        if response.length:
            raise ConnectionError("the connection closed early")


def _fetch(url: str, part: Path) -> None:
    """Complete `part` from `url`, going on from whatever it holds."""
    part.parent.mkdir(parents=True, exist_ok=True)
    pauses, most = iter(PAUSES), _size(part)
    while True:
        try:
            return _append(url, part)
        except _TRANSFER_ERRORS as error:
            status = getattr(error, "code", None)
            if status == http.HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                return None  # nothing is left to send
            if _size(part) > most:
                pauses, most = iter(PAUSES), _size(part)
            pause = next(pauses, None)
            if pause is None or (status and status < 500 and status != 429):
                cause = error if status else getattr(error, "reason", error)
                raise IctusError(f"{url}: {cause}; run this again to resume") from error
            time.sleep(pause)


def _read_checksums(path: Path, origin: str) -> dict[str, str]:
    checksums = {}
    for number, line in enumerate(read_lines(path), 1):
        if match := re.fullmatch(r"([0-9a-fA-F]{64})\s+\*?(.+)", line.strip()):
            name = PurePosixPath(match[2])
            if name.is_absolute() or ".." in name.parts or not name.parts:
                raise IctusError(f"{origin}:{number}: {match[2]!r} lies outside the corpus")
            checksums[str(name)] = match[1].lower()
        elif line.strip():
            raise IctusError(f"{origin}:{number}: expected a SHA-256 checksum and a file's name")
    if not checksums:
        raise IctusError(f"{origin}: lists no files")
    return checksums


def _checksums(url: str, root: Path) -> dict[str, str]:
    """Fetched anew each time, so that a damaged copy cannot stick."""
    part = root / f".{CHECKSUMS}.part"
    part.unlink(missing_ok=True)
    _fetch(f"{url}/{CHECKSUMS}", part)
    checksums = _read_checksums(part, f"{url}/{CHECKSUMS}")
    part.replace(root / CHECKSUMS)
    return checksums


def download(url: str, root: Path) -> None:
    """Fetch each listed file that `root` lacks. A file gets its name only once it is checked."""
    if urllib.parse.urlsplit(url).scheme not in ("http", "https"):
        raise IctusError(f"--mirror {url}: expected an address that starts with https://")
    url, state = url.rstrip("/"), root / STATE_DIR
    state.mkdir(parents=True, exist_ok=True)
    digests, fetched, faults = Digests(state.resolve()), 0, []
    with locked(state / "download.lock", f"another download into {root}"):
        checksums = _checksums(url, root)
        for name, checksum in progress(checksums.items(), "downloading"):
            path = root / name
            if digests.of_file(path) == checksum:
                continue
            part = path.with_name(f".{path.name}.part")
            for _ in range(2):  # the second time from the start, in case the first half was bad
                _fetch(f"{url}/{urllib.parse.quote(name)}", part)
                if digests.of_file(part) == checksum:
                    _install(part, path)
                    fetched += 1
                    break
                part.unlink(missing_ok=True)
            else:
                faults.append(f"{url}/{name}: does not match its checksum")
        digests.save()
    if faults:
        raise listed("run this again later, or name another --mirror", faults)
    say(f"{root}: {len(checksums)} files match their checksums; {fetched} were fetched now")


def _install(part: Path, path: Path) -> None:
    if path.exists():  # perhaps a label file that the user corrected
        kept = path.replace(path.with_name(f"{path.name}.replaced"))
        warn(f"{path} did not match its checksum; the old file is now {kept.name}")
    part.replace(path)


def download_if_asked(url: str, root: Path, options: DownloadOptions) -> DownloadOptions:
    """Returns the options with the release filled in, where it is known from `url`."""
    if not options.download:
        if not root.is_dir():
            raise IctusError(f"{root}: no such corpus directory; --download true fetches it")
        return options
    download(options.mirror or url, root)
    return replace(options, release=options.release or f"v{url.rpartition('/')[2]}")
