"""What a method costs, in a form that carries over from one computer to another.

Times are shipped as ratios to the time of one cheap method, which is measured again where the
benchmark runs.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple, Self

from ecgbench.beats.loading import load_record
from ecgbench.config.compose import Composer
from ecgbench.evaluation.plan import Plan
from ecgbench.evaluation.profile import excerpts_of, seconds_per_beat
from ecgbench.evaluation.reference import Reference
from ecgbench.sweeps.job import Job, make_training_job

# The default method. Its time does not depend on what it was trained on.
_YARDSTICK = ["peaks=envelope", "dataset=synthetic", "protocol=de_chazal"]


class Costs(NamedTuple):
    """A method's metrics `cost/*`. Each is NaN if it is not known."""

    leads: float = math.nan
    delay: float = math.nan
    parameters: float = math.nan
    bytes: float = math.nan
    time_per_beat: float = math.nan

    @classmethod
    def of(cls, metrics: Mapping[str, float]) -> Self:
        """Take the costs from a run's metrics."""
        return cls(*(metrics.get(f"cost/{name}", math.nan) for name in cls._fields))

    @property
    def are_known(self) -> bool:
        """Whether the method was profiled."""
        return not math.isnan(self.delay)

    def with_time_scaled(self, factor: float) -> Self:
        """Turn seconds into a ratio to the yardstick, or the other way round."""
        return self._replace(time_per_beat=factor * self.time_per_beat)


class Detector(NamedTuple):
    """A method's choice of `peaks`, and the number of leads that it is given."""

    name: str = "envelope"
    leads: int = 2

    @classmethod
    def of(cls, job: Job) -> Self:
        """Return the detector of a job that has one."""
        has_second_lead = job.config.settings.records.second_lead != "none"
        takes_two = job.experiment.method.extractor.detector_takes_two_leads
        return cls(job.config.choices["peaks"], 2 if takes_two and has_second_lead else 1)


def yardstick_seconds(plan: Plan) -> float:
    """Return the cheap method's time for a beat on this computer, on the plan's test records."""
    model = make_training_job(Composer().config(_YARDSTICK)).train(threads=1)
    classes, trim = plan.experiment.method.classes, plan.experiment.trim
    records = [load_record(plan.records[key]) for key in plan.test_keys]
    return seconds_per_beat(model, excerpts_of([Reference(own, classes, trim) for own in records]))
