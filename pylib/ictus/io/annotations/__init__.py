"""Reading and writing event labels in the formats of the field."""

from ictus.io.annotations.located import Located
from ictus.io.annotations.names import recording_name
from ictus.io.annotations.provenance import is_detections
from ictus.io.annotations.reading import read_annotation, read_located
from ictus.io.annotations.writing import write_annotation, write_detections

__all__ = [
    "Located",
    "is_detections",
    "read_annotation",
    "read_located",
    "recording_name",
    "write_annotation",
    "write_detections",
]
