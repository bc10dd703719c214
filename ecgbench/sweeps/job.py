"""A job: one config that has been checked, with the key that identifies its result.

The commands, the Python calls and the workers all get their jobs from `make_job`.
"""

import functools
import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import yaml

from ecgbench.classifiers import Network
from ecgbench.config.building import PythonObjects, build_experiment, build_protocol
from ecgbench.config.compose import Config
from ecgbench.config.effects import unused_settings
from ecgbench.config.feature_sets import has_own_blocks
from ecgbench.config.plugins import Plugins, code_versions, load_plugins, use_folder
from ecgbench.config.settings import GROUPS, flatten
from ecgbench.config.targets import targets_in
from ecgbench.config.yaml_files import CONF
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.evaluate import FoldKeys, evaluate, train
from ecgbench.evaluation.plan import Experiment, Plan, make_plan
from ecgbench.evaluation.protocols import EvaluationProtocol, FixedSplit, TrainOnAll
from ecgbench.evaluation.result import Result, caveats_of
from ecgbench.methods.fitted import FittedMethod
from ecgbench.utils.cache import cached
from ecgbench.utils.notes import OnProgress, ignore_progress, unused_setting_warnings, warning
from ecgbench.utils.schema import as_typed
from ecgbench.utils.versions import (
    code_digest,
    digest,
    installed_versions,
    library_versions,
)

_EDITED_MEANWHILE = warning(
    "a file of the plug-in was edited while the job ran, before it was imported. "
    "Which version ran is not known, so this run will not be reused."
)


@dataclass(frozen=True)
class Job:
    """A checked config, with its parts built and its code loaded.

    Attributes
    ----------
    values : the config's values, with the definition of each feature block in use written out.
    objects : what a Python caller gave in place of the config's features or classifier.
    plugins : the code that it needs beyond ecgbench and the libraries that every job uses.
    yaml_digests : a hash of each of the user's own YAML files that it uses.
    """

    config: Config
    values: dict[str, Any]
    objects: PythonObjects
    experiment: Experiment
    plugins: Plugins
    yaml_digests: dict[str, str]

    @functools.cached_property
    def plan(self) -> Plan:
        """Its records and folds. The first use downloads any data that is missing."""
        return make_plan(self.experiment)

    @functools.cached_property
    def unused_settings(self) -> dict[str, str]:
        """For each setting that was given but has no effect, the reason."""
        return unused_settings(self.config, self.objects, self.plan)

    @functools.cached_property
    def key(self) -> str:
        """A hash of its settings, data and code. A finished run with this key can be reused."""
        return self._current_key()

    def _current_key(self) -> str:
        """Compute the key anew. It changes if a plug-in is edited before the job imports it."""
        values = sorted(flatten(self.values).items())
        code = _own_code(), library_versions(), self.plugins.parts, self.plugins.were_edited
        return digest(values, self.config.choices, self.plan.fingerprint, code)

    def fold_keys(self) -> FoldKeys:
        """Return the keys under which the cache keeps its folds.

        Jobs that differ only in `assist`, or in how their test signals are degraded, share their
        fitted models. Other jobs keep no model, which could take gigabytes.
        """
        degrade = self.config.settings.degrade
        is_typed = any(key.startswith("degrade") for key in self.config.typed)
        varies_the_test = not degrade.training and (is_typed or degrade.changes_the_signal)
        if not (self.experiment.assist or varies_the_test) or self.plugins.were_edited:
            return FoldKeys(job=self.key)
        return FoldKeys(self.key, self._training_key())

    def _training_key(self) -> str:
        """Return a hash of all that its training depends on."""
        values, code = self.values | {"assist": {}, "profile": False}, self.plugins.parts
        if not self.config.settings.degrade.training:
            values |= {"degrade": {}, "snr": None}  # the key of any noise in training has its ratio
            if self.experiment.own_degradation:
                code = code_versions(name.partition(".")[0] for name in targets_in(values))
        data = [dataset.fingerprint for dataset in self.plan.datasets.values()]
        disturbances = [
            own.key for own in self.plan.disturbances if own.is_built_in and not own.test_only
        ]
        return digest(sorted(flatten(values).items()), data, disturbances, code)

    @property
    def caveats(self) -> list[str]:
        """The caveats of its result, as far as they are known before it runs."""
        synthetic = any(source.name == "synthetic" for source in self.experiment.sources)
        is_assisted = self.experiment.assist is not None
        return caveats_of(synthetic, self.experiment.protocol.shares_patients, is_assisted)

    @property
    def params(self) -> dict[str, str]:
        """The params of its MLflow run: each choice and setting, written as on the command line."""
        params = self.config.choices | {"feature": self._feature_name()}
        in_use = self._definitions_in_use()
        for key, value in (flatten(self.config.values) | in_use).items():
            if _is_worth_logging(key, value, [*self.config.typed, *in_use]):
                params[re.sub(r"[^\w./ -]", "_", key)] = as_typed(value)
        return params

    @property
    def tags(self) -> dict[str, str]:
        """The tags of its MLflow run: the key, and its parts, to show where two runs differ."""
        code = {"ecgbench": _own_code()[:16]} | library_versions()
        code |= self.plugins.parts | self.yaml_digests
        data = {dataset.name: dataset.content[:16] for dataset in self.plan.datasets.values()}
        return {
            "job": self._current_key(),
            "typed": " ".join(self.config.typed),
            "config_dir": str(self.config.folder or ""),
            "data_fingerprint": self.plan.fingerprint,
            "code_fingerprint": digest(code),
            "data": json.dumps(data),
            "code": json.dumps(code),
        }

    def evaluate(
        self, threads: int, on_progress: OnProgress = ignore_progress, keys: FoldKeys | None = None
    ) -> Result:
        """Train and test its method.

        Only a sweep gives `keys`, as a Python program may have changed its code in memory.
        """
        plan = self.plan.with_notes(unused_setting_warnings(self.unused_settings))
        result = evaluate(plan, threads, on_progress, keys)
        if not self.plugins.were_edited:
            return result
        text = str(_EDITED_MEANWHILE)
        return replace(result, notes=(*result.notes, text), warnings=(*result.warnings, text))

    def train(self, threads: int, on_progress: OnProgress = ignore_progress) -> FittedMethod:
        """Train its method once, and return the model."""
        unused = dict(self.unused_settings)
        if "repeats" in self.config.typed:
            unused["repeats"] = "a model is trained once"
        if "also_test" in self.config.typed:
            unused["also_test"] = "train tests nothing"
        if self.experiment.assist:
            unused["assist"] = "train tests nothing"
        if self.experiment.profile:
            unused["profile"] = "train tests nothing"
        if any(disturbance.test_only for disturbance in self.plan.disturbances):
            unused["degrade"] = "train tests nothing, and degrade.training is false"
        unused |= self.config.hydra.without_launcher()
        model = train(self.plan.with_notes(unused_setting_warnings(unused)), threads, on_progress)
        values = dict(self.values)
        if self.objects.blocks:
            values["feature"] = {block.name: block.origin for block in self.objects.blocks}
        if self.objects.classifier is not None:
            values["classifier"] = repr(self.objects.classifier)
        versions = installed_versions() | self.plugins.parts
        about = {"name": self.config.name, "config": values, "versions": versions}
        return replace(model, about=model.about | about)

    def _definitions_in_use(self) -> dict[str, Any]:
        """Return the arguments of the blocks in use, and the classifier's grid if it is tuned."""
        settings = self.config.settings
        found: dict[str, Any] = {}
        if "_target_" not in settings.feature:  # a file of one block has its keys under `feature`
            found |= flatten(self.values["feature"]["define"], "feature.define.")
        if settings.tune.grid == "default":
            found |= flatten(settings.classifier.get("grid") or {}, "classifier.grid.")
        return found

    def _feature_name(self) -> str:
        """Return the feature set's name, followed by its blocks if they are not the set's own."""
        config, name = self.config, self.config.choices["feature"]
        blocks = list(config.block_specs())
        is_one_block = "_target_" in config.settings.feature
        blocks_are_typed = "feature.blocks" in config.typed
        if is_one_block or has_own_blocks(config.file("feature"), blocks, blocks_are_typed):
            return name
        return name + as_typed(blocks)


def make_job(
    config: Config,
    objects: PythonObjects | None = None,
    protocol: EvaluationProtocol | None = None,
) -> Job:
    """Load the code that a config names, and build and check its parts. No data is opened yet.

    `objects` is None unless the caller is a Python program. A `protocol` replaces the config's.
    """
    specs = config.block_specs()
    values = config.values | {"feature": {"blocks": list(specs), "define": specs}}
    use_folder(config.folder)
    targets = [*targets_in(values), config.settings.degrade.function or ""]
    plugins = load_plugins(targets, distrust_loaded=objects is None)
    experiment = build_experiment(config, objects, protocol)
    estimator = experiment.method.trainer.estimator
    if any(isinstance(part, Network) for part in (estimator, *estimator.get_params().values())):
        plugins = plugins.with_library("torch")
    return Job(config, values, objects or PythonObjects(), experiment, plugins, _own_yaml(config))


def make_training_job(config: Config, objects: PythonObjects | None = None) -> Job:
    """Make a job that trains on all of its data, or on one side of a split if one is typed."""
    config = config.with_values(also_test=None)
    if not any(key.split(".")[0] == "protocol" for key in config.typed):
        return make_job(config, objects, TrainOnAll())
    use_folder(config.folder)
    if not isinstance(build_protocol(config), FixedSplit):
        raise EcgbenchError(
            f"protocol={config.choices['protocol']} has no effect on training. Remove it to "
            "train on all of the data, or use de_chazal or swapped for one side."
        )
    return make_job(config, objects)


def refuse_unused_test_dataset(jobs: Sequence[Job]) -> None:
    """Refuse a `test_dataset` that no job tests on, as the scores would be mistaken for its own."""
    is_given = any(job.config.settings.test_dataset for job in jobs)
    if is_given and not any(job.experiment.protocol.uses_test_dataset for job in jobs):
        raise EcgbenchError("test_dataset has no effect here. Add protocol=cross_database.")


def _own_code() -> str:
    """Return `code_digest`, which the cache keeps so that not every process must compute it."""
    return cached("code digest", code_digest)


def _own_yaml(config: Config) -> dict[str, str]:
    """Return a hash of the content of each of the user's own YAML files that the config uses."""
    digests = {}
    for group in GROUPS:
        file = config.file(group)
        if file.is_file() and not file.is_relative_to(CONF):
            digests[f"{group}/{file.name}"] = digest(yaml.safe_load(file.read_bytes()))[:16]
    return digests


def _is_worth_logging(key: str, value: Any, in_use: Sequence[str]) -> bool:
    """Tell whether a dotted key becomes a param. The run's stored config has every key.

    Of the blocks' definitions and the classifier's grid, only the keys `in_use` do.
    """
    if key in GROUPS:  # an empty group, whose choice is the param
        return False
    if key.endswith("_target_") or str(value).startswith("$"):
        return False
    if key.startswith(("assist.", "feature.")) and key.endswith("_partial_"):
        return False
    if key in ("saw_test_data", "degrade.arguments"):  # which few runs set
        return bool(value)
    if key.startswith("test_records."):
        return value is not None
    if key.startswith(("feature.define.", "classifier.grid.")):
        return any(key.startswith(own) for own in in_use if "." in own)
    return True
