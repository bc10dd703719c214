"""PyTorch modules for `Network`. Each takes a block of (channels, samples), and a flat one."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


class SmallCNN(nn.Module):
    """Three convolutions over the waveform. The flat block joins before two dense layers."""

    def __init__(
        self, shapes: Sequence[tuple[int, ...]], classes: int, width: int = 16, dropout: float = 0.2
    ) -> None:
        super().__init__()
        (channels, _), (extras,) = shapes
        self.waveform = nn.Sequential(
            *_convolution(channels, width),
            *_convolution(width, 2 * width),
            *_convolution(2 * width, 2 * width),
            nn.AdaptiveMaxPool1d(1),
            nn.Flatten(),
            nn.Dropout(dropout),
        )
        self.extras = nn.BatchNorm1d(extras)
        self.head = nn.Sequential(
            nn.Linear(2 * width + extras, 2 * width), nn.ReLU(), nn.Linear(2 * width, classes)
        )

    def forward(self, waveform: Tensor, extras: Tensor) -> Tensor:
        return self.head(torch.cat([self.waveform(waveform), self.extras(extras)], dim=1))


def _convolution(inputs: int, outputs: int) -> list[nn.Module]:
    return [nn.Conv1d(inputs, outputs, 7, stride=2, padding=3), nn.BatchNorm1d(outputs), nn.ReLU()]


class SelfONN(nn.Module):
    """The self-operational network of Zahid, Kiranyaz and Gabbouj, IEEE TBME 2023.

    Each of its two layers is a convolution over the first `order` powers of its input.
    """

    def __init__(self, shapes: Sequence[tuple[int, ...]], classes: int, order: int = 3) -> None:
        super().__init__()
        (channels, _), (extras,) = shapes
        self.order = order
        self.first = nn.Sequential(nn.Conv1d(order * channels, 32, 3), nn.BatchNorm1d(32))
        self.second = nn.Sequential(nn.Conv1d(order * 32, 64, 3), nn.BatchNorm1d(64))
        self.head = nn.Sequential(nn.Linear(64 + extras, 32), nn.ReLU(), nn.Linear(32, classes))
        for layer in self.modules():
            if isinstance(layer, nn.Conv1d | nn.Linear) and layer.bias is not None:
                nn.init.kaiming_normal_(layer.weight)
                nn.init.zeros_(layer.bias)

    def forward(self, waveform: Tensor, extras: Tensor) -> Tensor:
        # tanh only rises, so pooling first gives the same for less.
        x = nn.functional.max_pool1d(self.first(self._powers(waveform)), 5).tanh()
        x = self.second(self._powers(x)).amax(dim=2).tanh()
        return self.head(torch.cat([x, extras], dim=1))

    def _powers(self, x: Tensor) -> Tensor:
        return torch.cat([x**power for power in range(1, self.order + 1)], dim=1)
