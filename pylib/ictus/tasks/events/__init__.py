"""The three-pass classifier of EEG events: epoch HMMs, autoencoders and a bigram smoother."""

from ictus.tasks.events.findings import apply

__all__ = ["apply"]
