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
from ecgbench.config.blocks import block_specs, feature_name
from ecgbench.config.compose import Config
from ecgbench.config.effects import unused_setting_warnings, unused_settings
from ecgbench.config.files import CONF, GROUPS
from ecgbench.config.plugins import Plugins, load_plugins, use_folder
from ecgbench.config.settings import PythonObjects, build_experiment, build_protocol
from ecgbench.config.targets import targets_in
from ecgbench.config.values import as_typed, check_values, flatten
from ecgbench.errors import EcgbenchError
from ecgbench.evaluation.checkpoints import Checkpoints
from ecgbench.evaluation.evaluate import evaluate
from ecgbench.evaluation.plan import Experiment, Plan, make_plan
from ecgbench.evaluation.protocols import EvaluationProtocol, FixedSplit, TrainOnAll
from ecgbench.evaluation.result import Result, caveats_of
from ecgbench.evaluation.train import train
from ecgbench.methods.model import Model
from ecgbench.utils.notes import warning
from ecgbench.utils.progress import OnProgress, ignore_progress
from ecgbench.utils.versions import (
    code_digest,
    digest,
    environment_digest,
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
    settings : the config's values, with the definition of each feature block in use written out.
    objects : what a Python caller gave in place of the config's features or classifier.
    plugins : the code that it needs beyond ecgbench and the libraries that every job uses.
    yaml_digests : a hash of each of the user's own YAML files that it uses.
    """

    config: Config
    settings: dict[str, Any]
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

    @property
    def key(self) -> str:
        """A hash of its settings, data and code. A finished run with this key can be reused."""
        return self.key_with({})

    def key_with(self, changes: dict[str, Any]) -> str:
        """Return the key that it would have with these settings, which must not alter its parts."""
        settings = sorted(flatten(self.settings | changes).items())
        code = environment_digest(), self.plugins.parts, self.plugins.were_edited
        return digest(settings, self.config.choices, self.plan.fingerprint, code)

    @property
    def fit_key(self) -> str:
        """A hash of all that its training depends on, which `assist` is no part of."""
        settings = sorted(flatten(self.settings | {"assist": {}}).items())
        return digest(settings, self.plan.fingerprint, self.plugins.parts)

    @property
    def caveats(self) -> list[str]:
        """The words that must appear wherever its result is shown."""
        synthetic = any(source.name == "synthetic" for source in self.experiment.sources)
        is_assisted = self.experiment.assist is not None
        return caveats_of(synthetic, self.experiment.protocol.shares_patients, is_assisted)

    @property
    def params(self) -> dict[str, str]:
        """The params of its MLflow run: each choice and setting, written as on the command line."""
        params = self.config.choices | {"feature": feature_name(self.config)}
        typed_details = tuple(key for key in self.config.typed if "." in key)
        for key, value in flatten(self.config.values).items():
            is_detail = key.startswith(("feature.define.", "classifier.grid."))
            is_detail = is_detail and not key.startswith(typed_details)
            is_internal = key.endswith("_target_") or str(value).startswith("$")
            is_internal |= key.startswith("assist.") and key.endswith("_partial_")
            is_unset = key.startswith("test_records.") and value is None
            if not (key in GROUPS or is_detail or is_internal or is_unset):
                params[re.sub(r"[^\w./ -]", "_", key)] = as_typed(value)
        return params

    @property
    def tags(self) -> dict[str, str]:
        """The tags of its MLflow run: the key, and its parts, to show where two runs differ."""
        code = {"ecgbench": code_digest()[:16]} | library_versions()
        code |= self.plugins.parts | self.yaml_digests
        data = {dataset.name: dataset.content[:16] for dataset in self.plan.datasets.values()}
        return {
            "job": self.key,
            "typed": " ".join(self.config.typed),
            "config_dir": str(self.config.folder or ""),
            "data_fingerprint": self.plan.fingerprint,
            "code_fingerprint": digest(code),
            "data": json.dumps(data),
            "code": json.dumps(code),
        }

    def evaluate(
        self,
        threads: int,
        on_progress: OnProgress = ignore_progress,
        checkpoints: Checkpoints | None = None,
    ) -> Result:
        """Train and test its method."""
        plan = self.plan.with_notes(unused_setting_warnings(self.unused_settings))
        # Only a sweep has checkpoints. A Python program may have changed its code in memory.
        shares_fit = self.experiment.assist and checkpoints and not self.plugins.were_edited
        fit_key = self.fit_key if shares_fit else None
        result = evaluate(plan, threads, on_progress, checkpoints, fit_key)
        if not self.plugins.were_edited:
            return result
        text = str(_EDITED_MEANWHILE)
        return replace(result, notes=(*result.notes, text), warnings=(*result.warnings, text))

    def train(self, threads: int, on_progress: OnProgress = ignore_progress) -> Model:
        """Train its method once, and return the model."""
        unused = dict(self.unused_settings)
        if "repeats" in self.config.typed:
            unused["repeats"] = "a model is trained once"
        if "also_test" in self.config.typed:
            unused["also_test"] = "train tests nothing"
        if self.experiment.assist:
            unused["assist"] = "train tests nothing"
        unused |= self.config.hydra.without_launcher()
        model = train(self.plan.with_notes(unused_setting_warnings(unused)), threads, on_progress)
        settings = dict(self.settings)
        if self.objects.blocks:
            settings["feature"] = {block.name: block.origin for block in self.objects.blocks}
        if self.objects.classifier is not None:
            settings["classifier"] = repr(self.objects.classifier)
        versions = installed_versions() | self.plugins.parts
        about = {"name": self.config.name, "config": settings, "versions": versions}
        return replace(model, about=model.about | about)


def make_job(
    config: Config,
    objects: PythonObjects | None = None,
    protocol: EvaluationProtocol | None = None,
) -> Job:
    """Check a config, load the code that it names, and build its parts. No data is opened yet.

    `objects` is None unless the caller is a Python program. A `protocol` replaces the config's.
    """
    check_values(config.values)
    specs = block_specs(config)
    settings = config.values | {"feature": {"blocks": list(specs), "define": specs}}
    use_folder(config.folder)
    plugins = load_plugins(targets_in(settings), distrust_loaded=objects is None)
    experiment = build_experiment(config, objects, protocol)
    estimator = experiment.method.trainer.estimator
    if any(isinstance(part, Network) for part in (estimator, *estimator.get_params().values())):
        plugins = plugins.with_library("torch")
    own_files = [config.file(g) for g in GROUPS if not config.file(g).is_relative_to(CONF)]
    yaml_digests = {
        f"{file.parent.name}/{file.name}": digest(yaml.safe_load(file.read_bytes()))[:16]
        for file in own_files
        if file.is_file()
    }
    return Job(config, settings, objects or PythonObjects(), experiment, plugins, yaml_digests)


def make_training_job(config: Config, objects: PythonObjects | None = None) -> Job:
    """Make a job that trains on all of its data, or on one side of a split if one is typed."""
    config = replace(config, values=config.values | {"also_test": None})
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
    is_given = any(job.config.values["test_dataset"] for job in jobs)
    if is_given and not any(job.experiment.protocol.uses_test_dataset for job in jobs):
        raise EcgbenchError("test_dataset has no effect here. Add protocol=cross_database.")
