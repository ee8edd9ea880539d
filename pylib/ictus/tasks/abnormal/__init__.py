"""Whether a recording is normal or abnormal, by GMM-HMM or by CNN."""

from ictus.tasks.abnormal.classifier import apply, load

__all__ = ["apply", "load"]
