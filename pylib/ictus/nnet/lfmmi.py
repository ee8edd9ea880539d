"""Lattice-free MMI: the paths that the labels allow, against all paths of a graph."""

import numpy as np
import torch
from torch import Tensor, nn

from ictus.hmm.graph import Graph


class LatticeFreeMmi(nn.Module):
    """The graph is tiny, so it is a dense matrix, and autograd makes the backward pass.

    As in Kaldi, a path may leak: after any frame it may start afresh, with probability `leak`.
    """

    pdf: Tensor
    start: Tensor
    steps: Tensor
    final: Tensor

    def __init__(self, graph: Graph, leak: float = 0.0) -> None:
        super().__init__()
        start, steps = np.exp(-graph.start_cost), np.zeros((len(graph.pdf),) * 2)
        np.add.at(steps, (graph.source, graph.target), np.exp(-graph.cost))
        steps += leak * start
        final, emits = steps @ np.exp(-graph.final_cost), graph.phone > 0
        self.register_buffer("pdf", torch.from_numpy(graph.pdf[emits]).long())
        self.register_buffer("start", torch.from_numpy(start[emits]).float())
        self.register_buffer("steps", torch.from_numpy(steps[emits][:, emits]).float())
        self.register_buffer("final", torch.from_numpy(final[emits]).float())

    def log_total(self, loglikes: Tensor) -> Tensor:
        """The log-likelihood of all paths, for each sequence of (sequence, frame, pdf)."""
        peaks = loglikes.detach().amax(dim=2, keepdim=True)
        reached, sums = self.start, []
        for likes in (loglikes - peaks).exp()[..., self.pdf].unbind(1):
            forward = reached * likes
            sums.append(forward.sum(dim=1, keepdim=True))
            forward = forward / sums[-1]
            reached = forward @ self.steps
        sums.append((forward @ self.final)[:, None])
        return torch.cat(sums, dim=1).log().sum(dim=1) + peaks.sum(dim=(1, 2))

    def forward(self, loglikes: Tensor, allowed: Tensor, boost: float = 0.0) -> Tensor:
        """The loss of each sequence. `allowed` weighs each frame's pdfs from 0 to 1.

        With `boost`, a wrong path gains that much for each wrong frame, which asks for a margin.
        """
        both = torch.cat([loglikes + boost * (1 - allowed), loglikes + allowed.log()])
        denominator, numerator = self.log_total(both).chunk(2)
        return denominator - numerator
