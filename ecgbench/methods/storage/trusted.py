"""The functions and classes that a saved model may name without the user's permission.

These are what the built-in methods are made of. None of them reads, writes or runs anything that
its arguments name, though forged arrays could crash the compiled ones. Saved models depend on these
paths, so the list only grows, and a module that moves is entered in `ecgbench/moved.py`.
"""

from collections.abc import Sequence

from ecgbench.moved import current_path

_BUILT_IN = {
    "ecgbench.beats.filters": "unfiltered subtract_mean moving_average median median_low_pass",
    "ecgbench.beats.detectors": "xqrs pan_tompkins",
    "ecgbench.beats.envelope": "envelope",
    "ecgbench.beats.live": "live_detector",
    "ecgbench.features.contrasts": "abruptness residual p_residual sudden_changes compensation",
    "ecgbench.features.delineation": "durations wave_samples timing_and_waves",
    "ecgbench.features.intervals": "logarithmic plain trailing centred",
    "ecgbench.features.leads": "on_each_lead",
    "ecgbench.features.live": "rhythm shape lookalikes",
    "ecgbench.features.moments": "amplitude shape",
    "ecgbench.features.relative": "rhythm shape atrial lookalikes",
    "ecgbench.features.waveform": "samples leads teager_energy landmark_distances binary_patterns",
    "ecgbench.features.wavelets": "decompose coefficients band_levels band_variances scalogram",
    "ecgbench.classifiers.boosting": "BoostedTrees",
    "ecgbench.classifiers.networks.context": "Committee",
    "ecgbench.classifiers.discriminant": (
        "LinearDiscriminant QuadraticDiscriminant DiscriminantEnsemble"
    ),
    "ecgbench.classifiers.ensemble": "SVMEnsemble",
    "ecgbench.classifiers.networks.modules": "SmallCNN SelfONN",
    "ecgbench.classifiers.networks.estimators": "Network SequenceNetwork",
    "ecgbench.classifiers.opf": "OptimumPathForest",
    "ecgbench.classifiers.plain.committee": "PlainCommittee",
    "ecgbench.classifiers.plain.predictors": "Neighbours Perceptron Trees",
    "ecgbench.classifiers.plain.transforms": "Affine Function InSeries SideBySide",
    "ecgbench.classifiers.svm": "KernelSVM",
    "ecgbench.classifiers.wrappers": "EqualPriors Renumbered",
    "functools": "partial",  # the function inside it is checked too
    "sklearn.ensemble._hist_gradient_boosting.predictor": "TreePredictor",
    "sklearn.metrics._dist_metrics": "EuclideanDistance64 ManhattanDistance64",
    "sklearn.neighbors._ball_tree": "BallTree",
    "sklearn.neighbors._kd_tree": "KDTree",
    "sklearn.neural_network._stochastic_optimizers": "AdamOptimizer SGDOptimizer",
}
TRUSTED = {f"{module}.{name}" for module, names in _BUILT_IN.items() for name in names.split()}


def is_trusted(name: str, trust: Sequence[str]) -> bool:
    """Tell whether a name is built in, is in `trust`, or lies in a module that is."""
    return current_path(name) in TRUSTED or any(
        f"{name}.".startswith(f"{given}.") for given in trust
    )
