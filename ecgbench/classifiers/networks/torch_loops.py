"""The loops behind `Network`. Batches are gathered by index, as a DataLoader would be slower."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import torch
from scipy.special import log_softmax, softmax
from sklearn.metrics import f1_score

from ecgbench.classifiers.networks.batches import Items
from ecgbench.utils.arrays import Array

_ONE_AT_A_TIME = threading.Lock()  # PyTorch's seed and threads belong to the whole process
_OPTIMIZERS = {"adam": torch.optim.Adam, "adamw": torch.optim.AdamW}
_WARM_UP = 0.15  # the share of one cycle in which the learning rate rises


class Setup(NamedTuple):
    """How to make a module and train it. The other fields are the parameters of `Network`.

    Attributes
    ----------
    new_module : returns a module with new, random weights.
    shapes : the shape of each feature block, for one row.
    """

    new_module: Callable[[], torch.nn.Module]
    shapes: Sequence[tuple[int, ...]]
    n_classes: int
    threads: int
    batch_size: int
    epochs: int
    patience: int
    optimizer: str
    weight_decay: float
    learning_rate: float
    step_epochs: int | None
    one_cycle: bool


class Data(NamedTuple):
    """For each row: its flat blocks, its class index, and its weight (0 without a label)."""

    X: Array
    codes: Array
    weights: Array


@contextlib.contextmanager
def session(setup: Setup, seed: int, device_name: str) -> Iterator["Runner"]:
    """A new, seeded module. PyTorch's global state is as before afterwards."""
    device = torch.device(_best_device() if device_name == "auto" else device_name)
    cudnn = torch.backends.cudnn
    with _ONE_AT_A_TIME, torch.random.fork_rng(range(torch.cuda.device_count())):
        before = torch.get_num_threads(), cudnn.deterministic, cudnn.benchmark
        torch.set_num_threads(setup.threads)
        cudnn.deterministic, cudnn.benchmark = True, False
        torch.manual_seed(seed)
        try:
            yield Runner(setup, device)
        finally:
            torch.set_num_threads(before[0])
            cudnn.deterministic, cudnn.benchmark = before[1:]


def learning_rate(setup: Setup, epochs_done: float) -> float:
    """The rate at that point of the training."""
    if not setup.one_cycle:
        return setup.learning_rate * 0.1 ** (epochs_done // (setup.step_epochs or math.inf))
    share = epochs_done / setup.epochs
    from_peak = (share - _WARM_UP) / (_WARM_UP if share < _WARM_UP else 1 - _WARM_UP)
    return setup.learning_rate * (1 + math.cos(math.pi * from_peak)) / 2


def has_device(name: str) -> bool:
    """Tell whether this machine has a device, such as "cuda:1"."""
    kind, _, number = name.partition(":")
    if kind == "cuda":
        return int(number or 0) < torch.cuda.device_count()
    return kind != "mps" or torch.backends.mps.is_available()


def _best_device() -> str:
    if torch.cuda.is_available():
        return "cuda"
    return "mps" if torch.backends.mps.is_available() else "cpu"


class Runner:
    """A module on a device."""

    def __init__(self, setup: Setup, device: torch.device) -> None:
        self.setup, self.device = setup, device
        self.module = setup.new_module().to(device)

    def fit(
        self,
        data: Data,
        training: Callable[[], Items],
        validation: Items | None,
        progress: Callable[[str], None] | None,
    ) -> tuple[dict[str, Array], dict[str, list[float]]]:
        """The weights of the best epoch, and the learning curves."""
        setup = self.setup
        self._logits(data.X, next(training().batches(2)))  # gives lazy layers their shapes
        optimizer = _OPTIMIZERS[setup.optimizer](
            self.module.parameters(), setup.learning_rate, weight_decay=setup.weight_decay
        )
        curves: dict[str, list[float]] = {}
        best, best_epoch, weights = (-math.inf, -math.inf), 0, {}
        for epoch in range(1, setup.epochs + 1):
            found = {"train_loss": self._train(data, training(), optimizer, epoch)}
            merit = float(epoch), 0.0
            if validation:
                loss, f1 = self._validate(data, validation)
                found |= {"validation_loss": loss, "validation_macro_f1": f1}
                merit = f1, -loss
            if not all(map(math.isfinite, found.values())):
                raise FloatingPointError(
                    f"the loss is not finite in epoch {epoch}; lower learning_rate"
                )
            for name, value in found.items():
                curves.setdefault(name, []).append(value)
            if merit > best:
                best, best_epoch = merit, epoch
                weights = {k: v.cpu().numpy().copy() for k, v in self.module.state_dict().items()}
            if progress:
                values = ", ".join(f"{name} {value:.3f}" for name, value in found.items())
                progress(f"epoch {epoch}/{setup.epochs}, {values}")
            if epoch - best_epoch >= setup.patience:
                break
        return weights, curves

    def load(self, weights: dict[str, Array]) -> None:
        """Take the weights that `fit` returned."""
        self.module.load_state_dict({name: torch.tensor(value) for name, value in weights.items()})

    def probabilities(self, X: Array, items: Items) -> Array:
        """The softmax for each counted row, in their order."""
        logits = self._logits(X, items)
        if not np.isfinite(logits).all():
            raise FloatingPointError("the module returned NaN or infinity")
        return softmax(logits, axis=1)

    def _forward(self, X: Array, rows: Array) -> torch.Tensor:
        shapes, classes = self.setup.shapes, self.setup.n_classes
        parts = self._tensor(X[rows]).split([math.prod(shape) for shape in shapes], dim=-1)
        blocks = [
            part.reshape(*rows.shape, *shape) for part, shape in zip(parts, shapes, strict=True)
        ]
        logits = self.module(*blocks)
        if logits.shape != (*rows.shape, classes):
            raise ValueError(
                f"forward returned the shape {tuple(logits.shape)}, not {(*rows.shape, classes)}. "
                "Have the module take `classes`, and return a logit for each"
            )
        return logits

    def _train(
        self, data: Data, items: Items, optimizer: torch.optim.Optimizer, epoch: int
    ) -> float:
        """One epoch, and its mean loss."""
        self.module.train()
        # One divisor for all batches, so that a row's weight does not depend on its neighbours.
        everything = float((data.weights[items.rows] * items.counted).sum())
        batches = list(items.batches(self.setup.batch_size))
        total = torch.zeros((), device=self.device)
        for step, (rows, counted) in enumerate(batches):
            done = epoch - 1 + (step + 0.5) / len(batches)
            optimizer.param_groups[0]["lr"] = learning_rate(self.setup, done)
            shares = data.weights[rows] * counted * (len(batches) / everything)
            logits = self._forward(data.X, rows).flatten(0, -2)
            targets = self._tensor(data.codes[rows].ravel().astype(np.int64))
            losses = torch.nn.functional.cross_entropy(logits, targets, reduction="none")
            loss = losses @ self._tensor(shares.ravel().astype(np.float32))
            optimizer.zero_grad()
            loss.backward()
            optimizer.step()
            total += loss.detach()
        return float(total) / len(batches)

    def _validate(self, data: Data, items: Items) -> tuple[float, float]:
        """The loss and the macro F1."""
        rows = items.rows[items.counted]
        labelled = data.weights[rows] > 0
        logits, rows = self._logits(data.X, items)[labelled], rows[labelled]
        losses = -log_softmax(logits, axis=1)[np.arange(len(rows)), data.codes[rows]]
        f1 = f1_score(data.codes[rows], logits.argmax(axis=1), average="macro")
        return float(np.average(losses, weights=data.weights[rows])), float(f1)

    def _logits(self, X: Array, items: Items) -> Array:
        self.module.eval()
        with torch.no_grad():
            batches = items.batches(self.setup.batch_size)
            return np.concatenate(
                [self._forward(X, rows).cpu().numpy()[own] for rows, own in batches]
            )

    def _tensor(self, values: Array) -> torch.Tensor:
        return torch.from_numpy(values).to(self.device)
