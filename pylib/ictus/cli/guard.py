"""Turning a user's mistake into a message and an exit code."""

import io
import os
import sys
from collections.abc import Callable

from ictus.base.errors import IctusError
from ictus.base.progress import say, tell
from ictus.base.stage_display import shown_as_part_of_a_stage


def run_guarded(command: Callable[[], int | None]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # names and labels may not fit the locale
        sys.stdout.reconfigure(errors="backslashreplace")
    with shown_as_part_of_a_stage():
        try:
            return command() or 0
        except IctusError as error:
            say(f"error: {error}")
        except BrokenPipeError:  # as in `ictus score ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        except OSError as error:
            where = f"{error.filename}: " if error.filename else ""
            say(f"error: {where}{error.strerror or error}")
        except KeyboardInterrupt:
            tell("interrupted")
            return 130
    return 1
