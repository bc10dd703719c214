"""The values that a search may try, as its overrides give them in Hydra's grammar."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ecgbench.config.compose import Composer
from ecgbench.config.hydra_adapter import Override
from ecgbench.config.overrides import file_overrides, key_of
from ecgbench.errors import EcgbenchError
from ecgbench.utils.shell import shell_quote

# Numbers are rounded for the names of the runs, by at most this share of their interval.
_RESOLUTION = 1e-3


@dataclass(frozen=True)
class Choices:
    """A setting that has one of some values, in no order. They are written as they are typed.

    `target` is the key with any prefix, such as "+classifier.C".
    """

    target: str
    values: tuple[str, ...]

    @property
    def size(self) -> float:
        """The number of its values."""
        return len(self.values)

    @property
    def examples(self) -> tuple[str, ...]:
        """The values that are checked before the search starts."""
        return self.values

    def text(self, value: str) -> str:
        """Write one of its values for an override."""
        return value


@dataclass(frozen=True)
class Numbers:
    """A setting that lies from `low` to `high`, both included. With a `step`, it moves in those."""

    target: str
    low: float
    high: float
    step: float | None
    is_log: bool

    @property
    def is_whole(self) -> bool:
        """Whether all its values are integers."""
        return all(isinstance(number, int) for number in (self.low, self.high, self.step))

    @property
    def size(self) -> float:
        """The number of its values."""
        return round((self.high - self.low) / self.step) + 1 if self.step else math.inf

    @property
    def examples(self) -> tuple[str, ...]:
        """The values that are checked before the search starts."""
        return self.text(self.low), self.text(self.high)

    def text(self, value: float) -> str:
        """Write one of its values for an override, with no more digits than it needs."""
        if self.is_whole:
            return str(value)
        rounded = float(f"{value:.{12 if self.step else 4}g}")
        is_near = abs(rounded - value) <= _RESOLUTION * (self.high - self.low)
        is_inside = bool(self.step) or self.low <= rounded <= self.high
        return repr(rounded if is_near and is_inside else float(value))


Dimension = Choices | Numbers


def read_space(
    composer: Composer, overrides: Sequence[str], hydra_overrides: Sequence[str]
) -> tuple[list[Dimension], list[str]]:
    """Return the settings to search, including those of `hydra.sweeper.params`, and the others."""
    single = [own.text for own in composer.parse(overrides) if not own.is_sweep]
    of_hydra = composer.hydra_settings([*file_overrides(single), *hydra_overrides])
    parsed = composer.parse([*of_hydra.grid_beside(overrides), *overrides])
    keys = [override.key for override in parsed]
    for key in keys:
        if keys.count(key) > 1:
            raise EcgbenchError(f"'{key}' is given twice. To search among both: {key}=a,b")
    dimensions = [_dimension(composer, override) for override in parsed if override.is_sweep]
    if not dimensions:
        example = shell_quote("classifier.C=tag(log,interval(0.001,10))")
        raise EcgbenchError(
            f"There is nothing to search. Give a setting several values, as in classifier=svm "
            f"{example}, {shell_quote('align=range(0,37)')} or filter=median,chazal."
        )
    return dimensions, [override.text for override in parsed if not override.is_sweep]


def _dimension(composer: Composer, override: Override) -> Dimension:
    if override.tags - {"log"}:
        raise EcgbenchError(f"{override.text} has an unknown tag. The only one is log.")
    if override.span:
        return _numbers(override)
    if override.tags:
        raise EcgbenchError(f"{override.text} lists its values, so the tag has no effect. Drop it.")
    texts = [job[0].partition("=")[2] for job in composer.expand([override.text])]
    return Choices(override.target, tuple(dict.fromkeys(texts)))


def _numbers(override: Override) -> Numbers:
    assert override.span
    first, last, step = override.span
    if not (math.isfinite(first) and math.isfinite(last)):
        raise EcgbenchError(f"{override.text} has no end. Give two finite numbers.")
    if step:
        # The small allowance keeps range(0,2.1,0.7) from reaching its end by a rounding error.
        last = first + step * (math.ceil((last - first) / step - 1e-9) - 1)
        first, last, step = (first, last, step) if step > 0 else (last, first, -step)
    elif isinstance(first, int) and isinstance(last, int):  # from int(interval(...))
        step = 1
    if first >= last:
        raise EcgbenchError(
            f"{override.text} has fewer than two values. Put the lower end first, and mind that a "
            "range stops before its end."
        )
    numbers = Numbers(override.target, first, last, step, "log" in override.tags)
    has_other_steps = step is not None and not (numbers.is_whole and step == 1)
    if numbers.is_log and (first <= 0 or has_other_steps):
        raise EcgbenchError(
            f"{override.text} cannot have a log scale. That needs numbers above 0, in an interval "
            f"or in a range with a step of 1. Change {key_of(override.text)}, or drop the tag."
        )
    return numbers
