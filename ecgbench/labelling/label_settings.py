"""The settings that a model leaves open: the detector, and how to read the files.

Composing a config loads Hydra and scikit-learn, so that is done only if a setting is given.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from ecgbench.config.plugins import use_folder
from ecgbench.data.record import Dataset, ReadOptions
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.labelling.model import Model
from ecgbench.methods.extractor import Step
from ecgbench.utils.notes import Note, unused_setting_warnings

_LEADS = ("lead", "second_lead")
KEYS = ("peaks", *(f"records.{key}" for key in (*_LEADS, "rate", "units", "gain", "zero")))


@dataclass(frozen=True)
class LabelSettings:
    """What the user has asked of `label`.

    Attributes
    ----------
    detector : one that replaces the model's own.
    typed : the keys that were given.
    folder : where the user's modules are.
    """

    options: ReadOptions = field(default_factory=ReadOptions)
    detector: Step | None = None
    typed: tuple[str, ...] = ()
    folder: Path | None = None

    def options_for(self, model: Model) -> ReadOptions:
        """Return the options, with the leads that the model's training asked for as defaults."""
        trained, options = model.about["config"]["records"], self.options
        if trained["lead"] and "records.lead" not in self.typed:
            options = replace(options, lead=str(trained["lead"]))
        if trained.get("second_lead") and "records.second_lead" not in self.typed:
            options = replace(options, second_lead=str(trained["second_lead"]))
        return options

    def unused_warnings(self, options: ReadOptions, dataset: Dataset) -> list[Note]:
        """Warn of each option that makes no difference to these recordings."""
        if options == ReadOptions() or not (dataset.used_options or dataset.synthetic):
            return []  # in the second case no record opens, which will be said
        from ecgbench.config.effects import unused_read_options

        return unused_setting_warnings(unused_read_options(options, dataset))


def label_settings(overrides: Sequence[str], folder: str | None) -> LabelSettings:
    """Compose and check the overrides. `folder` is the user's config folder."""
    if not overrides and not folder:
        return LabelSettings()
    from ecgbench.config.building import build_step
    from ecgbench.config.compose import Composer
    from ecgbench.config.sources import read_options

    config = Composer(folder).config(list(overrides))
    for key in config.typed:
        if key not in KEYS and not key.startswith("peaks."):
            raise unknown_value("key for labelling:", key, KEYS)
    if "peaks" in config.typed and not config.settings.peaks:
        raise EcgbenchError("label reads no annotations. Name a detector, as in peaks=xqrs.")
    use_folder(config.folder)
    detector = build_step(config, "peaks") if "peaks" in config.typed else None
    return LabelSettings(
        read_options(config.settings), detector, tuple(config.typed), config.folder
    )
