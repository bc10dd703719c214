"""The one owner of a config's checks and identity, for commands, Python calls and workers alike."""

import copy
import functools
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from ecgbench.config.blocks import block_specs, feature_name
from ecgbench.config.compose import Config
from ecgbench.config.effects import idle_notes, idle_settings
from ecgbench.config.files import CONF, GROUPS
from ecgbench.config.plugins import load_plugins, use_folder
from ecgbench.config.settings import Objects, experiment_of, protocol_of
from ecgbench.config.targets import targets_in
from ecgbench.config.values import as_typed, check_value, check_values, flatten
from ecgbench.errors import WARNING, EcgbenchError
from ecgbench.evaluation.checkpoints import Checkpoints
from ecgbench.evaluation.evaluate import evaluate, train
from ecgbench.evaluation.plan import Plan, make_plan
from ecgbench.evaluation.protocols import FixedSplit, Protocol, TrainOnAll
from ecgbench.evaluation.result import Result, caveats_of
from ecgbench.methods.model import Model
from ecgbench.versions import code_digest, digest, installed_versions, library_versions

_PLAIN_NUMBERS = ("jitter", "snr", "repeats", "seed")  # no part of a method depends on them
_IN_DOUBT = (
    f"{WARNING}a file of the plug-in was edited while the job ran, before it was imported. "
    "Which version ran is not known, so this run will not be reused."
)


class Job:
    """A config that has been checked, with its code loaded.

    `objects` is None unless the caller is Python code. A `protocol` replaces the config's.
    """

    def __init__(
        self, config: Config, objects: Objects | None = None, protocol: Protocol | None = None
    ) -> None:
        check_values(config.values)
        self.config, self.objects = config, objects or Objects()
        specs = block_specs(config)
        # The definition of each block in use is written out, and no other.
        self.resolved = config.values | {"feature": {"blocks": list(specs), "define": specs}}
        use_folder(config.folder)
        self.plugins = load_plugins(targets_in(self.resolved), distrust_loaded=objects is None)
        self.experiment = experiment_of(config, objects, protocol)
        own_files = [config.file(g) for g in GROUPS if not config.file(g).is_relative_to(CONF)]
        self._own_files = {
            f"{file.parent.name}/{file.name}": digest(file.read_bytes())[:16]
            for file in own_files
            if file.is_file()
        }

    @classmethod
    def for_training(cls, config: Config, objects: Objects | None = None) -> "Job":
        """A job that trains on all of its data, or on one side of a split that is asked for."""
        if not any(key.split(".")[0] == "protocol" for key in config.typed):
            return cls(config, objects, TrainOnAll())
        use_folder(config.folder)
        if not isinstance(protocol_of(config), FixedSplit):
            raise EcgbenchError(
                f"protocol={config.choices['protocol']} has no effect on training. Remove it to "
                "train on all of the data, or use de_chazal or swapped for one side."
            )
        return cls(config, objects)

    def renumbered(self, config: Config) -> "Job":
        """The job of a config that differs in plain numbers alone, without building it anew."""
        numbers = {key: config.values[key] for key in _PLAIN_NUMBERS}
        for key, value in numbers.items():
            check_value(key, value)
        job = copy.copy(self)
        job.config, job.resolved = config, self.resolved | numbers
        job.experiment = replace(
            self.experiment,
            perturbation=replace(
                self.experiment.perturbation, jitter=numbers["jitter"], snr=numbers["snr"]
            ),
            repeats=numbers["repeats"],
            seed=numbers["seed"],
        )
        vars(job).pop("idle", None)
        job.plan = make_plan(job.experiment, self.plan)
        return job

    @functools.cached_property
    def plan(self) -> Plan:
        """Its records and folds. This fetches the data."""
        return make_plan(self.experiment)

    @functools.cached_property
    def idle(self) -> dict[str, str]:
        """Why each setting that has no effect has none."""
        return idle_settings(self.config, self.objects, self.plan)

    @property
    def key(self) -> str:
        """The same for two jobs only if their config, data and code are."""
        settings = sorted(flatten(self.resolved).items())
        code = code_digest(), self.plugins.parts, self.plugins.in_doubt
        return digest(settings, self.config.choices, self.plan.fingerprint, code)

    @property
    def name(self) -> str:
        """Its overrides, in which the swept ones come first, and any primary file of the user's."""
        primary = [f"from {self.config.primary}"] if self.config.primary else []
        return " ".join([*self.config.overrides, *primary]) or "default"

    @property
    def caveats(self) -> list[str]:
        """The words that go wherever its result is shown."""
        synthetic = any(source.name == "synthetic" for source in self.experiment.sources)
        return caveats_of(synthetic, self.experiment.protocol.shares_patients)

    @property
    def params(self) -> dict[str, str]:
        """Each group's choice and each setting, written as on the command line."""
        params = self.config.choices | {"feature": feature_name(self.config)}
        typed = tuple(self.config.typed)
        for key, value in flatten(self.config.values).items():
            detail = key.startswith(("feature.define.", "classifier.grid."))
            detail = detail and not key.startswith(tuple(t for t in typed if t.count(".")))
            wiring = key.endswith("_target_") or str(value).startswith("$")
            unset = key.startswith("test_records.") and value is None
            if not (key in GROUPS or detail or wiring or unset):
                params[re.sub(r"[^\w./ -]", "_", key)] = as_typed(value)
        return params

    @property
    def tags(self) -> dict[str, str]:
        """Its identity, as a whole and by its parts, so that runs can say where they differ."""
        code = {"ecgbench": code_digest(versions=False)[:16]} | library_versions()
        code |= self.plugins.parts | self._own_files
        data = {dataset.name: dataset.content[:16] for dataset in self.plan.datasets}
        return {
            "job": self.key,
            "typed": " ".join(self.config.typed),
            "data_fingerprint": self.plan.fingerprint,
            "code_fingerprint": digest(code),
            "data": json.dumps(data),
            "code": json.dumps(code),
        }

    def evaluate(
        self,
        threads: int,
        progress: Callable[[str], None] = lambda _: None,
        checkpoints: Checkpoints | None = None,
    ) -> Result:
        """Run it."""
        result = evaluate(self.plan, threads, progress, checkpoints)
        notes = [*idle_notes(self.idle), *result.notes]
        return replace(result, notes=(*notes, _IN_DOUBT) if self.plugins.in_doubt else tuple(notes))

    def train(self, threads: int, progress: Callable[[str], None] = lambda _: None) -> Model:
        """Fit its method once."""
        idle = {"repeats": "a model is trained once"} if "repeats" in self.config.typed else {}
        idle |= self.config.hydra.without_launcher()
        model = train(self.plan, threads, progress)
        about: dict[str, Any] = model.about | {
            "name": self.name,
            "config": self._described(),
            "versions": installed_versions() | self.plugins.parts,
            "notes": [*idle_notes(self.idle | idle), *model.about["notes"]],
        }
        return replace(model, about=about)

    def _described(self) -> dict[str, Any]:
        """The resolved config, with a description of each object that replaces a part of it."""
        described = dict(self.resolved)
        if blocks := self.objects.blocks:
            described["feature"] = {block.name: block.origin for block in blocks}
        if self.objects.classifier is not None:
            described["classifier"] = repr(self.objects.classifier)
        return described


def jobs_of(configs: Sequence[Config]) -> list[Job]:
    """A job for each config of a sweep. No data is fetched until every method has been built."""
    methods = [
        repr((config.choices, config.values | dict.fromkeys(_PLAIN_NUMBERS, 0)))
        for config in configs
    ]
    built: dict[str, Job] = {}
    for method, config in zip(methods, configs, strict=True):
        if method not in built:
            built[method] = Job(config)
    refuse_idle_test_dataset(list(built.values()))
    jobs, seeded = [], dict[tuple[str, str], Job]()  # jobs with one seed also share their folds
    for method, config in zip(methods, configs, strict=True):
        key = method, repr(config.values["seed"])
        seeded[key] = seeded.get(key, built[method]).renumbered(config)
        jobs.append(seeded[key])
    return jobs


def refuse_idle_test_dataset(jobs: Sequence[Job]) -> None:
    """Without its protocol, the scores would be taken for those on the test dataset."""
    asked = any(job.config.values["test_dataset"] for job in jobs)
    if asked and not any(job.experiment.protocol.uses_test_dataset for job in jobs):
        raise EcgbenchError("test_dataset has no effect here. Add protocol=cross_database.")
