"""A trained `networks.context.Committee`, run by NumPy in place of PyTorch."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import softmax

from ecgbench.classifiers.interface import MostProbableInSequence
from ecgbench.classifiers.networks.batches import crops
from ecgbench.utils.arrays import Array

_NORM_EPSILON = 1e-5  # PyTorch's
_CROPS_AT_A_TIME = 24  # so that the arrays stay in the processor's cache


@dataclass
class PlainCommittee(MostProbableInSequence):
    """It gives the probabilities of the `SequenceNetwork` that it was made from.

    Attributes
    ----------
    shapes : each block's shape for one row.
    length : the rows that the network is given at a time.
    weights : the module's arrays, under their names in PyTorch.
    """

    ecgbench_inputs: ClassVar = {"predict": ["records"]}

    classes_: Array
    shapes: list[tuple[int, ...]]
    length: int
    members: int
    dilations: list[int]
    weights: dict[str, Array]

    def predict_proba(self, X: Array, records: Array) -> Array:
        """Return (rows, classes). Each record's rows must be together and in order."""
        items, found = crops(np.arange(len(X)), np.asarray(records), self.length, None), []
        for rows, counted in items.batches(_CROPS_AT_A_TIME):
            # The crops overlap, but a row is encoded only once.
            first = rows.min()
            views = self._views(X[first : rows.max() + 1])
            votes = []
            for member in range(self.members):
                sequences = self._encode(member, views)[rows - first]
                in_context = self._convolve(member, sequences)[counted]
                hidden = _silu(self._linear(member, "head.0", in_context))
                votes.append(softmax(self._linear(member, "head.2", hidden), axis=1))
            found.append(np.mean(votes, axis=0))
        return np.concatenate(found)

    def _views(self, X: Array) -> Array:
        """Turn flat rows into standardised inputs, (views, rows, inputs)."""
        ends = np.cumsum([math.prod(shape) for shape in self.shapes])
        pairs = zip(np.split(X.astype(np.float32), ends[:-1], axis=1), self.shapes, strict=True)
        blocks = [part.reshape(len(X), -1, shape[-1]).swapaxes(0, 1) for part, shape in pairs]
        views = max(map(len, blocks))
        x = np.concatenate([np.broadcast_to(b, (views, *b.shape[1:])) for b in blocks], axis=2)
        mean, variance = self.weights["norm.running_mean"], self.weights["norm.running_var"]
        return (x - mean) / np.sqrt(variance + _NORM_EPSILON)

    def _encode(self, member: int, views: Array) -> Array:
        """Encode each view, and pool the views by their gates to (rows, width)."""
        encoded = _silu(self._linear(member, "encoder.0", views))
        gates = softmax(self._linear(member, "gate", encoded), axis=0)
        codes = _silu(self._linear(member, "code", encoded))
        codes *= gates.repeat(codes.shape[2] // gates.shape[2], axis=2)
        return codes.sum(axis=0)

    def _convolve(self, member: int, x: Array) -> Array:
        """Apply the dilated convolutions to (crops, length, width)."""
        width = x.shape[2]
        for layer, step in enumerate(self.dilations):
            taps = np.zeros((*x.shape[:2], 3 * width), np.float32)
            taps[:, step:, :width] = x[:, :-step]
            taps[:, :, width:-width] = x
            taps[:, :-step, -width:] = x[:, step:]
            x += _silu(self._linear(member, f"convolutions.{layer}", taps))
        return x

    def _linear(self, member: int, layer: str, x: Array) -> Array:
        name = f"members.{member}.{layer}"
        output = x.reshape(-1, x.shape[-1]) @ self.weights[f"{name}.weight"].T
        output += self.weights.get(f"{name}.bias", 0)
        return output.reshape(*x.shape[:-1], -1)


def _silu(x: Array) -> Array:
    """Replace x by x / (1 + exp(-x)), in place."""
    with np.errstate(over="ignore"):
        denominator = np.exp(-x)
    denominator += 1
    x /= denominator
    return x
