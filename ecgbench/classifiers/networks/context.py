"""PyTorch modules for `SequenceNetwork`, for blocks that have a row for each of several views."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor, nn

_GATES = 4  # groups of units, each of which weighs the views for itself
_NORM_MOMENTUM = 0.02  # a batch holds few records, so its statistics are rough


class ContextNetwork(nn.Module):
    """Encodes each view alike, pools them by learnt weights, and convolves over the sequence.

    It takes (batch, length, views, inputs). The order of the views makes no difference, and nor
    does giving the only one twice.
    """

    def __init__(
        self, inputs: int, classes: int, width: int, dilations: Sequence[int], dropout: float
    ) -> None:
        super().__init__()
        self.dilations, self.dropout = dilations, dropout
        hidden = width * 4 // 3
        self.encoder = nn.Sequential(nn.Linear(inputs, hidden), nn.SiLU())
        self.code, self.gate = nn.Linear(hidden, width), nn.Linear(hidden, _GATES, bias=False)
        nn.init.zeros_(self.gate.weight)  # so that training on one view leaves a plain mean
        # Three taps as one product, which a CPU does faster than a dilated convolution.
        self.convolutions = nn.ModuleList(nn.Linear(3 * width, width) for _ in dilations)
        self.head = nn.Sequential(nn.Linear(width, width), nn.SiLU(), nn.Linear(width, classes))

    def forward(self, x: Tensor) -> Tensor:
        encoded = self.encoder(x)
        codes = nn.functional.silu(self.code(encoded)).unflatten(-1, (_GATES, -1))
        x = (self.gate(encoded).softmax(dim=2)[..., None] * codes).sum(dim=2).flatten(-2)
        x = x * nn.functional.dropout(torch.ones_like(x[:, :1]), self.dropout, self.training)
        for dilation, convolution in zip(self.dilations, self.convolutions, strict=True):
            padded = nn.functional.pad(x, (0, 0, dilation, dilation))
            taps = torch.cat([padded[:, : x.shape[1]], x, padded[:, 2 * dilation :]], dim=-1)
            x = x + nn.functional.silu(convolution(taps))
        return self.head(x)


class Committee(nn.Module):
    """`ContextNetwork`s that take turns to learn from a batch, and average their probabilities.

    Parameters
    ----------
    members, width : the networks, and the units of each layer, a multiple of four.
    dilations : the step of each convolution. A row sees their sum of rows on either side.
    dropout : the share of the units that a training sequence goes without.
    view_dropout : the share of the training sequences that have one of their views alone.
    offset : the SD of a random shift of each standardised input, the same along a training
        sequence. It stands for the ways in which whole records differ.
    """

    def __init__(
        self,
        shapes: Sequence[tuple[int, ...]],
        classes: int,
        members: int = 5,
        width: int = 48,
        dilations: Sequence[int] = (1, 2, 4, 8, 16),
        dropout: float = 0.1,
        view_dropout: float = 0.5,
        offset: float = 0.25,
    ) -> None:
        super().__init__()
        if members < 1 or width < 1 or width % _GATES:
            raise ValueError(f"members must be 1 or more, and width a multiple of {_GATES}")
        self.view_dropout, self.offset, self.turn = view_dropout, offset, 0
        self.views = max(math.prod(shape[:-1]) for shape in shapes)
        inputs = sum(shape[-1] for shape in shapes)
        self.norm = nn.BatchNorm1d(inputs, momentum=_NORM_MOMENTUM, affine=False)
        self.members = nn.ModuleList(
            ContextNetwork(inputs, classes, width, dilations, dropout) for _ in range(members)
        )

    def forward(self, *blocks: Tensor) -> Tensor:
        # A flat block is the same in every view.
        shaped = [block.reshape(*block.shape[:2], -1, block.shape[-1]) for block in blocks]
        x = torch.cat([block.expand(-1, -1, self.views, -1) for block in shaped], dim=-1)
        x = self.norm(x.flatten(0, 2)).view_as(x)
        if self.training:
            self.turn = (self.turn + 1) % len(self.members)
            return self.members[self.turn](self._disturbed(x))
        votes = torch.stack([member(x).log_softmax(dim=-1) for member in self.members])
        return votes.logsumexp(dim=0)

    def _disturbed(self, x: Tensor) -> Tensor:
        x += self.offset * torch.randn_like(x[:, :1])
        alone = torch.nonzero(torch.rand(len(x)) < self.view_dropout).ravel()
        x[alone] = x[alone, :, torch.randint(self.views, alone.shape), None]
        return x
