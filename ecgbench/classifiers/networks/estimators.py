"""PyTorch modules as classifiers. PyTorch is imported only when one is fitted or used."""

import functools
import importlib.util
import inspect
import warnings
from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.model_selection import StratifiedGroupKFold
from sklearn.utils.class_weight import compute_class_weight
from sklearn.utils.validation import check_is_fitted

from ecgbench.classifiers._common import check_choice, check_count, check_positive
from ecgbench.classifiers.interface import MostProbable, MostProbableInSequence
from ecgbench.classifiers.networks.batches import Items, crops, single_rows
from ecgbench.errors import INSTALL_TORCH
from ecgbench.utils.arrays import Array

UNLABELLED = -1


class Network(MostProbable, ClassifierMixin, BaseEstimator):
    """Trains a `torch.nn.Module` with Adam and cross-entropy, and stops on held-out groups.

    Parameters
    ----------
    module
        The module's class, or a `functools.partial` of it. If it takes `shapes` or `classes`, it
        gets each block's shape and the number of classes. Its `forward` gets a tensor for each
        block, and returns a logit for each class. `module__NAME` sets a keyword of the partial.
    epochs
        The most passes over the data.
    patience
        Epochs without a better validation macro F1 before it stops. The best is kept.
    validation
        About this share of the groups is held out. With 0, every epoch runs.
    batch_size
        The rows in each step of training.
    learning_rate
        The optimizer's learning rate.
    weight_decay
        The optimizer's weight decay.
    step_epochs
        The learning rate falls to a tenth after each so many epochs; never if None.
    one_cycle
        If true, the learning rate rises to `learning_rate`, and then falls to nearly 0.
    optimizer
        "adam", or "adamw", whose weight decay does not pass through the gradient.
    class_weight
        None, "balanced", or a weight for each class in the loss.
    device
        "auto" takes a GPU if there is one.
    threads
        PyTorch's, on a CPU. The rounding, and so the result, depends on it.
    random_state
        Seeds the held-out groups, the weights, the batches and any dropout.

    Attributes
    ----------
    validation_groups_
        The groups that were held out, and never trained on.
    learning_curves_
        `train_loss`, `validation_loss` and `validation_macro_f1` by epoch.
    """

    ecgbench_inputs: ClassVar = {"fit": ["groups", "sample_weight", "shapes", "progress"]}
    one_cycle, optimizer = False, "adam"  # for saved models that have no such settings

    def __init__(
        self,
        module: Callable[..., Any],
        epochs: int = 30,
        patience: int = 5,
        validation: float = 0.2,
        batch_size: int = 256,
        learning_rate: float = 1e-3,
        weight_decay: float = 0.0,
        step_epochs: int | None = None,
        class_weight: Any = None,
        device: str = "auto",
        threads: int = 1,
        random_state: int | None = None,
        one_cycle: bool = False,
        optimizer: str = "adam",
    ) -> None:
        self.module = module
        self.epochs = epochs
        self.patience = patience
        self.validation = validation
        self.batch_size = batch_size
        self.learning_rate = learning_rate
        self.weight_decay = weight_decay
        self.step_epochs = step_epochs
        self.class_weight = class_weight
        self.device = device
        self.threads = threads
        self.random_state = random_state
        self.one_cycle = one_cycle
        self.optimizer = optimizer

    def fit(
        self,
        X: Any,
        y: Any,
        groups: Any = None,
        sample_weight: Any = None,
        shapes: Sequence[tuple[int, ...]] | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> Self:
        """Train. A row of `X` is its blocks, of these `shapes`, flat and side by side."""
        labelled = np.ones(len(y), bool)
        return self._fit(X, y, labelled, groups, None, sample_weight, shapes, progress)

    def predict_proba(self, X: Any) -> Array:
        """The softmax of the module's output."""
        return self._probabilities(X, None)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters, and if `deep` the module's keywords too."""
        keywords = getattr(self.module, "keywords", {}) if deep else {}
        return super().get_params(False) | {f"module__{k}": value for k, value in keywords.items()}

    def set_params(self, **params: Any) -> Self:
        """Set parameters, and as `module__NAME` the module's keywords."""
        own = {key: value for key, value in params.items() if not key.startswith("module__")}
        super().set_params(**own)
        if keywords := {k.removeprefix("module__"): v for k, v in params.items() if k not in own}:
            self.module = functools.partial(self.module, **keywords)
        return self

    def _items(self, rows: Array, records: Array | None, rng: np.random.Generator | None) -> Items:
        """What the module is given of some rows: in training if there is an `rng`."""
        return single_rows(rows)

    def _validate_params(self) -> None:
        if importlib.util.find_spec("torch") is None:
            raise ValueError(INSTALL_TORCH)
        if not callable(self.module) or hasattr(type(self.module), "state_dict"):
            raise ValueError(
                "module must be a class, as each fit needs a new one. In YAML, add _partial_: true"
            )
        for name in ("epochs", "patience", "batch_size", "threads"):
            check_count(name, getattr(self, name))
        if self.step_epochs is not None:
            check_count("step_epochs", self.step_epochs)
        check_choice("one_cycle", self.one_cycle, [False, True])
        check_choice("optimizer", self.optimizer, ["adam", "adamw"])
        if self.one_cycle and self.step_epochs is not None:
            raise ValueError("one_cycle and step_epochs are two schedules. Set only one")
        check_positive("learning_rate", self.learning_rate)
        if not (isinstance(self.validation, int | float) and 0 <= self.validation <= 0.5):
            raise ValueError(f"validation must be a share from 0 to 0.5, not {self.validation!r}")
        if not isinstance(self.class_weight, dict):
            check_choice("class_weight", self.class_weight, ["balanced", None])

    def _fit(
        self,
        X: Any,
        y: Any,
        labelled: Array,
        groups: Any,
        records: Array | None,
        sample_weight: Any,
        shapes: Sequence[tuple[int, ...]] | None,
        progress: Callable[[str], None] | None,
    ) -> Self:
        self._validate_params()
        from ecgbench.classifiers.networks import torch_loops

        X, y = np.asarray(X, np.float32), np.asarray(y)
        self.shapes_ = [tuple(shape) for shape in shapes or [X.shape[1:]]]
        self.classes_ = np.unique(y[labelled])
        codes = np.where(labelled, np.searchsorted(self.classes_, y), 0)
        weights = compute_class_weight(self.class_weight, classes=self.classes_, y=y[labelled])
        weights = weights[codes] * labelled * (1 if sample_weight is None else sample_weight)
        rng = np.random.default_rng(self.random_state)
        groups = np.zeros(len(y), int) if groups is None else np.asarray(groups)
        self.validation_groups_ = (
            self._held_out(codes[labelled], groups[labelled], rng) if self.validation else []
        )
        held = np.isin(groups, np.array(self.validation_groups_, groups.dtype))
        train, validate = np.flatnonzero(~held), np.flatnonzero(held)
        with self._session(int(rng.integers(2**31)), self.device) as runner:
            self.weights_, self.learning_curves_ = runner.fit(
                torch_loops.Data(X.reshape(len(X), -1), codes, weights),
                lambda: self._items(train, records, rng).shuffled(rng),
                self._items(validate, records, None) if len(validate) else None,
                progress,
            )
        return self

    def _held_out(self, codes: Array, groups: Array, rng: np.random.Generator) -> list:
        """Whole groups, with about their share of each class."""
        folds = min(round(1 / self.validation), len(np.unique(groups)))
        if folds < 2:
            message = "With fewer than two training patients, none can validate: every epoch runs."
            warnings.warn(message, stacklevel=2)
            return []
        splitter = StratifiedGroupKFold(folds, shuffle=True, random_state=int(rng.integers(2**31)))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of a class with fewer rows than there are folds
            splits = [held for _, held in splitter.split(groups, codes, groups) if len(held)]
        return np.unique(groups[splits[rng.integers(len(splits))]]).tolist()

    def _probabilities(self, X: Any, records: Array | None) -> Array:
        check_is_fitted(self)
        from ecgbench.classifiers.networks import torch_loops

        X = np.asarray(X, np.float32)
        # A model may have been trained on another machine's GPU.
        device = self.device if torch_loops.has_device(self.device) else "auto"
        with self._session(0, device) as runner:
            runner.load(self.weights_)
            items = self._items(np.arange(len(X)), records, None)
            return runner.probabilities(X.reshape(len(X), -1), items)

    def _session(self, seed: int, device: str) -> Any:
        """Return a context that gives a `torch_loops.Runner` with a new, seeded module."""
        from ecgbench.classifiers.networks import torch_loops

        setup = torch_loops.Setup(
            new_module=self._new_module,
            shapes=self.shapes_,
            n_classes=len(self.classes_),
            threads=self.threads,
            batch_size=self.batch_size,
            epochs=self.epochs,
            patience=self.patience,
            optimizer=self.optimizer,
            weight_decay=self.weight_decay,
            learning_rate=self.learning_rate,
            step_epochs=self.step_epochs,
            one_cycle=self.one_cycle,
        )
        return torch_loops.session(setup, seed, device)

    def _new_module(self) -> Any:
        offered = {"shapes": self.shapes_, "classes": len(self.classes_)}
        asked = inspect.signature(self.module).parameters
        return self.module(**{name: value for name, value in offered.items() if name in asked})


class SequenceNetwork(MostProbableInSequence, Network):
    """A `Network` that is given `length` consecutive rows of a record at a time.

    Each block's tensor is (batch, length, …), and the output is (batch, length, classes). Training
    cuts each record anew in every epoch. Prediction overlaps the cuts by half, and keeps their
    middles. A shorter record repeats its last row. `batch_size` counts cuts.
    """

    ecgbench_inputs: ClassVar = {
        "fit": ["records", "groups", "sample_weight", "shapes", "progress"],
        "predict": ["records"],
    }

    def __init__(
        self,
        module: Callable[..., Any],
        length: int = 64,
        epochs: int = 30,
        patience: int = 5,
        validation: float = 0.2,
        batch_size: int = 8,
        learning_rate: float = 1e-3,
        weight_decay: float = 0.0,
        step_epochs: int | None = None,
        class_weight: Any = None,
        device: str = "auto",
        threads: int = 1,
        random_state: int | None = None,
        one_cycle: bool = False,
        optimizer: str = "adam",
    ) -> None:
        super().__init__(
            module, epochs, patience, validation, batch_size, learning_rate, weight_decay,
            step_epochs, class_weight, device, threads, random_state, one_cycle, optimizer,
        )  # fmt: skip
        self.length = length

    def fit(  # type: ignore[override]
        self,
        X: Any,
        y: Any,
        records: Any,
        groups: Any = None,
        sample_weight: Any = None,
        shapes: Sequence[tuple[int, ...]] | None = None,
        progress: Callable[[str], None] | None = None,
    ) -> Self:
        """Train. Each record's rows are together and in order. A row without a label has -1."""
        labelled, records = np.asarray(y) != UNLABELLED, np.asarray(records)
        return self._fit(X, y, labelled, groups, records, sample_weight, shapes, progress)

    def predict_proba(self, X: Any, records: Any) -> Array:  # type: ignore[override]
        """The softmax of the module's output."""
        return self._probabilities(X, np.asarray(records))

    def _validate_params(self) -> None:
        super()._validate_params()
        check_count("length", self.length)

    def _items(self, rows: Array, records: Array | None, rng: np.random.Generator | None) -> Items:
        assert records is not None
        return crops(rows, records[rows], self.length, rng)
