"""The variants of a method that each lack a part of it."""

from collections.abc import Iterator, Sequence

from ecgbench.config.compose import Composer
from ecgbench.config.overrides import combine, quote
from ecgbench.errors import EcgbenchError
from ecgbench.methods.imbalance import compensates
from ecgbench.sweeps.job import Job, make_job

WHOLE = "Whole method"


def variants(
    composer: Composer, overrides: Sequence[str]
) -> tuple[dict[str, list[str]], list[str]]:
    """Return the overrides of the whole method and of each variant, and why any cannot be run."""
    found, notes = {WHOLE: list(overrides)}, []
    for name, change in _changes(make_job(composer.config(overrides))):
        try:
            make_job(composer.config(changed := combine(overrides, [change])))
            found[name] = changed
        except EcgbenchError as error:
            notes.append(f"Not done: {name.lower()}. {error}")
    return found, notes


def _changes(job: Job) -> Iterator[tuple[str, str]]:
    values, method = job.config.values, job.experiment.method
    blocks = [block.name for block in method.extractor.blocks]

    def with_blocks(names: Sequence[str]) -> str:
        listed = ",".join(
            name if name.replace(".", "").isidentifier() else quote(name) for name in names
        )
        return f"{'' if 'blocks' in values['feature'] else '+'}feature.blocks=[{listed}]"

    if len(blocks) > 1:
        for block in blocks:
            yield f"Without block {block}", with_blocks([b for b in blocks if b != block])
    if len(blocks) > 2:  # of two, each alone is the method without the other
        yield from ((f"Block {block} alone", with_blocks([block])) for block in blocks)
    steps = [
        ("filter", job.config.choices["filter"] != "none", "filter=none"),
        ("alignment", values["align"], "align=0"),
        (
            "augmentation",
            method.augment and not job.experiment.protocol.shares_patients,
            "augment=none",
        ),
        ("selection", method.trainer.selector, "selection=none"),
        ("tuning", method.trainer.tuning.grid, "tune.grid=null"),
        (
            "compensation",
            compensates(method.trainer.estimator, values["imbalance"]),
            "imbalance=none",
        ),
    ]
    yield from ((f"Without {name}", change) for name, used, change in steps if used)
