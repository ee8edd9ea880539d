"""The files that `detect` writes. It replaces only what it wrote itself and nobody has changed.

Label files bear their own mark. The page and the summary hold a digest of themselves. The scores
have no room for one, so the files beside them hold theirs.
"""

import hashlib
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path

from ictus.base.errors import IctusError
from ictus.base.files import write_text
from ictus.base.progress import warn
from ictus.detection.result import Result
from ictus.io.annotations import is_detections, write_detections
from ictus.io.kinds import first_bytes, recording_stem

_LARGEST_BYTES = 256 << 20  # more than detect ever writes
_UNSIGNED = "0" * 16
_SIGNATURE = re.compile(r"(?<=ictus, unedited x)[0-9a-f]{16}(?=\W*\Z)")
_BIDS_NAME = re.compile(r"(sub-[^_]+)(?:_.+)?_eeg")
_SCORE_ROWS = re.compile(r"onset,score\n(?:\d+,[\d.e-]+\n)*+")


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode("utf-8", "replace")).hexdigest()[:16]


def _text(path: Path | None) -> str:
    content = first_bytes(path, _LARGEST_BYTES) if path else b""
    return content.decode("utf-8", "replace").replace("\r\n", "\n")


def _signed(text: str) -> str:
    return _SIGNATURE.sub(_digest(text), text)


def _is_signed(text: str) -> bool:
    return bool(_SIGNATURE.search(text)) and _signed(_SIGNATURE.sub(_UNSIGNED, text)) == text


def names_one_table(out: Path) -> bool:
    return out.suffix.lower() == ".tsv" and not out.is_dir()


def bids_events(recording: Path) -> Path | None:
    """Where SzCORE's evaluator looks for the events of a recording in a BIDS tree."""
    if not (name := _BIDS_NAME.fullmatch(recording_stem(recording))):
        return None
    folders = recording.absolute().parent.parts
    if name[1] not in folders[-3:]:
        return None
    below = folders[len(folders) - 1 - folders[::-1].index(name[1]) :]
    return Path(*below, name[0].removesuffix("_eeg") + "_events.tsv")


def check_writable(out: Path) -> None:
    folder = out.parent if names_one_table(out) else out
    nearest = next(filter(os.path.lexists, (folder, *folder.absolute().parents)))
    if not nearest.is_dir():
        raise IctusError(f"{nearest}: is a file; --out names a directory, or one .tsv file")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise IctusError(f"{nearest}: cannot be written: Permission denied; give another --out")


class Outputs:
    """The files of one recording. `out` is a directory, or SzCORE's one table."""

    def __init__(self, out: Path, name: str, task: str, recording: Path | None = None) -> None:
        self.scores = self.page = self.summary = None
        if names_one_table(out):
            if task != "seizure":
                raise IctusError(f"{out}: a .tsv holds seizures only; name a directory")
            self.labels = [out]
            return
        self.scores = out / f"{name}_scores.csv"
        self._vouchers = [
            out / f"{name}{end}" for end in (".csv_bi", ".csv", ".html", "_summary.json")
        ]
        if task != "seizure":
            self.labels, self.summary = [out / f"{name}.csv"], out / f"{name}_summary.json"
            return
        self.labels = [out / f"{name}.csv_bi", out / f"{name}_events.tsv"]
        self.page = out / f"{name}.html"
        if recording and (in_tree := bids_events(recording)):
            if name == recording_stem(recording):
                self.labels.append(out / in_tree)
            else:
                warn(f"{recording}: {in_tree} is not written, since two recordings would share it")

    def check(self) -> None:
        """Refuse if writing would destroy anyone's work."""
        if (foreign := self._foreign()) and not self._is_unmarked_task():
            them = "it" if len(foreign) == 1 else "them"
            raise IctusError(
                f"{' and '.join(map(str, foreign))} would be overwritten, and detect did not write "
                f"{them}, or someone has edited {them}; move {them} or give another --out"
            )

    def write(self, result: Result, remarks: Sequence[str] = (), page: str = "") -> None:
        """`remarks` become comments in NEDC's files."""
        self.check()  # again, since the work may have taken hours
        for path in self._foreign():
            kept = path.with_name(f"{path.name}.{_digest(_text(path))[:6]}.bak")
            warn(f"{path}: an earlier release left it unmarked, so it is kept as {kept.name}")
            path.replace(kept)
        scores = voucher = ""
        if result.scores is not None:
            rows = (f"{onset},{score:.7g}\n" for onset, score in enumerate(result.scores.tolist()))
            scores = "onset,score\n" + "".join(rows)
            voucher = f"scores = x{_digest(scores)}"
        # In this order, the scores are vouched for wherever the writing is interrupted.
        for path in self.labels:
            comments = [*remarks, voucher] if voucher else remarks
            write_detections(path, result.annotation, gaps=result.gaps, remarks=comments)
        if self.scores and scores:
            write_text(self.scores, scores)
        mark = f"{voucher}; " * bool(voucher) + f"ictus, unedited x{_UNSIGNED}"
        if self.page:
            write_text(self.page, _signed(f"{page}\n<!-- {mark} -->\n"))
        if self.summary:
            start = result.start and result.start.isoformat()
            facts = {"task": result.task, **result.summary, "warnings": result.warnings}
            facts |= {"recording_start": start, "written_by": mark}
            write_text(self.summary, _signed(json.dumps(facts, indent=1) + "\n"))

    def _foreign(self) -> list[Path]:
        foreign = [p for p in self.labels if os.path.lexists(p) and not is_detections(p)]
        if self.scores is None:
            return foreign
        report = self.page or self.summary
        labels, reported, scores = map(_text, (self.labels[0], report, self.scores))
        # Release 0.1.0 marked nothing. Its labels are known by agreeing with their scores.
        is_old = bool(labels) and not foreign and "unedited x" not in labels + reported
        voucher = f"x{_digest(scores)}"  # from a model of any task, since all use this name
        is_vouched = bool(scores) and any(voucher in _text(path) for path in self._vouchers)
        known = {
            self.scores: is_vouched or (is_old and _SCORE_ROWS.fullmatch(scores)),
            report: _is_signed(reported) or (is_old and "<footer>ictus 0.1.0." in reported),
        }
        return foreign + [p for p, ours in known.items() if p and not ours and os.path.lexists(p)]

    def _is_unmarked_task(self) -> bool:
        """Nothing shows whether such files were edited, so they are set aside and not replaced."""
        summary = _text(self.summary)
        return summary.startswith('{\n "task": ') and '"recording_start"' not in summary
