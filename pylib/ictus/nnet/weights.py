"""A network's weights as an .npz file, which holds no pickle."""

from pathlib import Path

import torch
from torch import nn

from ictus.base.errors import IctusError
from ictus.io.npz import read_npz, write_npz


def save_weights(path: Path, model: nn.Module) -> None:
    write_npz(
        path, {name: one.cpu().contiguous().numpy() for name, one in model.state_dict().items()}
    )


def load_weights(path: Path, model: nn.Module) -> None:
    """Fill `model` from `path`, and put it in evaluation mode."""
    state = read_npz(path, lambda **arrays: {k: torch.from_numpy(v) for k, v in arrays.items()})
    try:
        model.load_state_dict(state)
    except RuntimeError as error:
        raise IctusError(f"{path}: does not fit the model's settings; train again") from error
    model.eval()
