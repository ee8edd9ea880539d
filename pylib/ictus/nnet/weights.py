"""A network's weights as an .npz file, which holds no pickle."""

import zipfile
import zlib
from pathlib import Path

import numpy as np
import torch
from torch import nn

from ictus.base.errors import IctusError
from ictus.base.files import built_aside


def save_weights(path: Path, model: nn.Module) -> None:
    arrays = {
        name: values.cpu().contiguous().numpy() for name, values in model.state_dict().items()
    }
    with built_aside(path) as aside, aside.open("wb") as stream:
        np.savez(stream, **arrays)


def load_weights(path: Path, model: nn.Module) -> None:
    """Fill `model` from `path`, and put it in evaluation mode."""
    try:
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as arrays:
            state = {name: torch.from_numpy(arrays[name]) for name in arrays.files}
    except (OSError, ValueError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise IctusError(f"{path}: cannot be read as weights ({error}); train again") from error
    try:
        model.load_state_dict(state)
    except RuntimeError as error:
        raise IctusError(f"{path}: does not fit the model's settings; train again") from error
    model.eval()
