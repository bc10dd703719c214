"""The loops behind `Network`. Batches are gathered by index, as a DataLoader would be slower."""

import contextlib
import math
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import torch
from scipy.special import log_softmax, softmax
from sklearn.metrics import f1_score

from ecgbench.classifiers.networks.batches import Items
from ecgbench.utils.arrays import Array

if TYPE_CHECKING:
    from ecgbench.classifiers.networks.estimators import Network

_ONE_AT_A_TIME = threading.Lock()  # PyTorch's seed and threads belong to the whole process
_OPTIMIZERS = {"adam": torch.optim.Adam, "adamw": torch.optim.AdamW}
_WARM_UP = 0.15  # the share of one cycle in which the learning rate rises


class Data(NamedTuple):
    """For each row: its flat blocks, its class index, and its weight (0 without a label)."""

    X: Array
    codes: Array
    weights: Array


@contextlib.contextmanager
def session(network: "Network", seed: int, device_name: str) -> Iterator["Runner"]:
    """A new, seeded module. PyTorch's global state is as before afterwards."""
    device = torch.device(_best_device() if device_name == "auto" else device_name)
    cudnn = torch.backends.cudnn
    with _ONE_AT_A_TIME, torch.random.fork_rng(range(torch.cuda.device_count())):
        before = torch.get_num_threads(), cudnn.deterministic, cudnn.benchmark
        torch.set_num_threads(network.threads)
        cudnn.deterministic, cudnn.benchmark = True, False
        torch.manual_seed(seed)
        try:
            yield Runner(network, device)
        finally:
            torch.set_num_threads(before[0])
            cudnn.deterministic, cudnn.benchmark = before[1:]


def learning_rate(network: "Network", epochs_done: float) -> float:
    """The rate at that point of the training."""
    if not network.one_cycle:
        return network.learning_rate * 0.1 ** (epochs_done // (network.step_epochs or math.inf))
    share = epochs_done / network.epochs
    from_peak = (share - _WARM_UP) / (_WARM_UP if share < _WARM_UP else 1 - _WARM_UP)
    return network.learning_rate * (1 + math.cos(math.pi * from_peak)) / 2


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
    """A network's module on a device."""

    def __init__(self, network: "Network", device: torch.device) -> None:
        self.network, self.device = network, device
        self.module = network._new_module().to(device)

    def fit(
        self,
        data: Data,
        training: Callable[[], Items],
        validation: Items | None,
        progress: Callable[[str], None] | None,
    ) -> tuple[dict[str, Array], dict[str, list[float]]]:
        """The weights of the best epoch, and the learning curves."""
        network = self.network
        self._logits(data.X, next(training().batches(2)))  # gives lazy layers their shapes
        optimizer = _OPTIMIZERS[network.optimizer](
            self.module.parameters(), network.learning_rate, weight_decay=network.weight_decay
        )
        curves: dict[str, list[float]] = {}
        best, best_epoch, weights = (-math.inf, -math.inf), 0, {}
        for epoch in range(1, network.epochs + 1):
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
                progress(f"epoch {epoch}/{network.epochs}, {values}")
            if epoch - best_epoch >= network.patience:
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
        shapes, classes = self.network.shapes_, len(self.network.classes_)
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
        batches = list(items.batches(self.network.batch_size))
        total = torch.zeros((), device=self.device)
        for step, (rows, counted) in enumerate(batches):
            done = epoch - 1 + (step + 0.5) / len(batches)
            optimizer.param_groups[0]["lr"] = learning_rate(self.network, done)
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
            batches = items.batches(self.network.batch_size)
            return np.concatenate(
                [self._forward(X, rows).cpu().numpy()[own] for rows, own in batches]
            )

    def _tensor(self, values: Array) -> torch.Tensor:
        return torch.from_numpy(values).to(self.device)
