"""Score the predictions of another tool, and log them as a run."""

from ecgbench.config.compose import Config
from ecgbench.config.settings import keys_with
from ecgbench.config.stored import stored_text
from ecgbench.config.yaml_files import built_in_yaml
from ecgbench.data.formats.predictions import Predictions
from ecgbench.errors import EcgbenchError, unknown_value
from ecgbench.evaluation.protocols import ScoreAll
from ecgbench.evaluation.result import Result
from ecgbench.evaluation.scoring import score
from ecgbench.reporting.table import with_caveats
from ecgbench.sweeps.job import make_job, refuse_unused_test_dataset
from ecgbench.sweeps.run_job import log_result
from ecgbench.tracking.recorder import Recorder, sweep_tags
from ecgbench.tracking.store import Store
from ecgbench.tracking.stored_run import Run
from ecgbench.utils.notes import unused_setting_warnings
from ecgbench.utils.schema import Role
from ecgbench.utils.versions import digest

# These decide which beats are scored, and as which class.
_SCORING_KEYS = keys_with(Role.DATA, Role.SCORING)
# These change no score. They say how the other tool's input was made, and are logged if typed.
_DESCRIBING_KEYS = [*keys_with(Role.DISTURBANCE), "peaks", "filter", "feature"]


class Scoring:
    """A job without a method. Its config decides which beats are scored, and as which class."""

    def __init__(self, config: Config) -> None:
        typed = [key.split(".")[0] for key in config.typed]
        valid = ["experiment", *_SCORING_KEYS, *_DESCRIBING_KEYS]
        for key in typed:
            if key not in valid:
                raise unknown_value("key for scoring:", key, valid)
        self._keys = [key for key in _SCORING_KEYS if key != "protocol" or key in typed]
        self._keys += [key for key in _DESCRIBING_KEYS if key in typed]
        # A preset's classifier is never fitted, so it must not have to be installed.
        plain = config.with_values(classifier=built_in_yaml("classifier/ld"))
        self._job = make_job(plain, protocol=None if "protocol" in typed else ScoreAll())
        refuse_unused_test_dataset([self._job])
        self.labels = self._job.experiment.method.classes.labels

    def score(self, predictions: Predictions) -> Result:
        """Return the result of the predictions."""
        stated = self._job.config.settings.jitter
        if "jitter" in self._keys and predictions.jitter not in (None, stated):
            raise EcgbenchError(
                f"{predictions.source} is from jitter={predictions.jitter}, "
                f"not {stated}. Write jitter={predictions.jitter}, or leave the setting out."
            )
        warnings = unused_setting_warnings(self._job.unused_settings)
        return score(self._job.plan.with_notes(warnings), predictions)

    def log(
        self, store: Store, result: Result, predictions: Predictions, name: str, command: str
    ) -> Run:
        """Log the result as a sweep of one run."""
        job = self._job
        params = dict.fromkeys(("feature", "protocol", "peaks"), "external")
        params |= {
            "classifier": name,
            "jitter": str(predictions.jitter or 0),
            "experiment": job.params["experiment"],
        }
        params |= {k: value for k, value in job.params.items() if k.split(".")[0] in self._keys}
        config = {key: job.config.values[key] for key in self._keys}
        config |= {"predictions": predictions.source}
        tags = job.tags | {"job": digest(job.key, params, result.counts.tolist())}
        sweep = sweep_tags(store.new_sweep(command, 1), 0)
        shown = with_caveats(name, result.caveats)
        with Recorder(store, shown, params, sweep, "ecgbench score") as recorder:
            return log_result(recorder, result, stored_text(config, {}), tags)
