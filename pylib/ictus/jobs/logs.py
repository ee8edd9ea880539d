"""Job logs, with run.pl's header and footer on every backend."""

import os
import re
import signal
import socket
import time
from pathlib import Path

_FOOTER = re.compile(r"# Ended \(code (\d+)(?:; signal (\d+))?\)")
_KALDI_QUEUE_FOOTER = re.compile(r"# Finished at .* with status (\d+)()")
_LINES_SHOWN = 12
_KILL_ADVICE = (
    "it was cancelled or pre-empted (run again to resume), or it passed a memory or time limit "
    "(raise --mem or --time in cmd.sh; on one machine, lower --nj)"
)


def clear_log(log: Path) -> None:
    """Make the log empty, in place: it may be a link."""
    log.parent.mkdir(parents=True, exist_ok=True)
    _write(log, "w", "")


def start_log(log: Path, command: str) -> None:
    clear_log(log)
    title = command.replace("\n", "\n# ")
    _write(log, "a", f"# {title}\n# Started at {time.ctime()} on {socket.gethostname()}\n#\n")


def end_log(log: Path, status: int, seconds: float, threads: int) -> None:
    """`status` is an exit code, or minus the signal that ended the job."""
    if status - 128 in signal.valid_signals():
        status = 128 - status
    code = f"{128 - status}; signal {-status}" if status < 0 else status
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - 1))
        new_line = "" if file.read(1) == b"\n" else "\n"
    _write(
        log,
        "a",
        f"{new_line}# Accounting: time={seconds:.0f} threads={threads}\n"
        f"# Ended (code {code}) at {time.ctime()}, elapsed time {seconds:.0f} seconds\n",
    )


def _write(log: Path, mode: str, text: str) -> None:
    try:
        with log.open(mode, encoding="utf-8", errors="surrogateescape") as file:
            file.write(text)
    except OSError as error:  # a failed write names no file
        raise OSError(error.errno, error.strerror, str(log)) from error


def tail(log: Path) -> list[str]:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - 4096))
            return file.read(4096).decode(errors="replace").splitlines()[-_LINES_SHOWN:]
    except OSError:
        return []


def exit_code(log: Path) -> int | None:
    """The code in the footer; None if the job never got as far as one."""
    footer = _FOOTER.match("".join(tail(log)[-1:]))
    return int(footer[1]) if footer else None


def _signal_in(footer: re.Match) -> int | None:
    number = int(footer[2] or int(footer[1]) - 128)  # as a shell reports a signal
    return number if number in signal.valid_signals() else None


def explain_failure(log: Path) -> str:
    """How a job ended, and the end of its log."""
    lines = tail(log)
    if not lines:
        return f"{log} is empty: the job was cancelled before it ran, or could not write there"
    footer = _FOOTER.match(lines[-1]) or _KALDI_QUEUE_FOOTER.match(lines[-1])
    if footer and (number := _signal_in(footer)):
        cause = f"the job was ended by signal {number} ({signal.strsignal(number)})"
        if number in (signal.SIGKILL, signal.SIGTERM, signal.SIGXCPU):
            cause += f": {_KILL_ADVICE}"
    elif footer:
        cause = "the job failed"
    else:
        cause = f"the job left no footer, so the disk is full or it was killed: {_KILL_ADVICE}"
    return "\n    ".join([f"{cause}. The end of {log}:", *lines])
