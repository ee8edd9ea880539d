"""Whether two sources of one recording's labels mark the same seizures."""

from ictus.base.errors import IctusError
from ictus.io.annotations.located import Located
from ictus.io.events import BACKGROUND, WHOLE_HEAD, is_seizure, whole_head
from ictus.io.spans import Span, joined, overlapped

_ROUNDING = 0.5  # seconds; one source may keep whole seconds only
_MARKER_LAG = 10.0  # a note typed at the bedside comes a little early or late


def is_per_channel(source: Located) -> bool:
    return any(event.channel != WHOLE_HEAD for event in source.events)


def _seizures(source: Located) -> list[Span]:
    return joined(whole_head([event for event in source.events if is_seizure(event.label)]))


def _has_only_channels(source: Located) -> bool:
    heads = (e for e in source.events if e.channel == WHOLE_HEAD and is_seizure(e.label))
    return is_per_channel(source) and not any(heads)


def _unmatched(first: Located, second: Located) -> Span | None:
    """A seizure of `first` that `second` does not have."""
    if _has_only_channels(first) or _has_only_channels(second):
        # Channels begin and end at times of their own, and Temple's two files do differ in places.
        return (
            None if _seizures(second) else next((s for s in _seizures(first) if s[1] > s[0]), None)
        )
    ours, theirs = _seizures(first), _seizures(second)
    if second.is_free_text and all(start == stop for start, stop in theirs):
        return None  # moments, such as a nurse's button, do not claim to be all the seizures
    for start, stop in ours:
        if start == stop:
            is_matched = (
                not first.is_free_text or overlapped([(start, stop)], theirs, _MARKER_LAG)[0]
            )
        else:
            is_matched = any(
                (abs(start - a) <= _ROUNDING and abs(stop - b) <= _ROUNDING)
                or (a == b and start - _MARKER_LAG < a < stop + _MARKER_LAG)
                for a, b in theirs
                if start - _MARKER_LAG < a < stop + _MARKER_LAG
            )
        if not is_matched:
            return start, stop
    return None


def disagreement(first: Located, second: Located) -> IctusError | None:
    for one, other in ((first, second), (second, first)):
        if span := _unmatched(one, other):
            when = "at {:.10g} s" if span[0] == span[1] else "from {:.10g} to {:.10g} s"
            there = (e.label for e in other.events if e.start < span[1] and e.stop > span[0])
            instead = next(
                (
                    f" (the second has {label!r})"
                    for label in there
                    if label != BACKGROUND and not is_seizure(label)
                ),
                "",
            )
            return IctusError(
                f"{one.where()} and {other.where()} disagree: only the first marks a seizure "
                f"{when.format(*span)}{instead}; correct or remove one, or choose with "
                f"--prefer {first.path.suffix} or --prefer {second.path.suffix}"
            )
    return None
