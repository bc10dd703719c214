"""The check of signal quality: how much noise it rejects, and how many real beats that costs.

    python -m benchmarks.scores.quality

The recorded noise is that of the MIT-BIH Noise Stress Test Database. `fit_quality.py` says on which
part of these data the check was fitted. It takes about two minutes.
"""

import numpy as np

from benchmarks.measuring import check, finish
from benchmarks.scores.noise import RATE, generated_noise
from ecgbench.beats.labels import class_set
from ecgbench.beats.loading import open_record
from ecgbench.beats.pacing import paced_spans
from ecgbench.beats.positions import in_spans
from ecgbench.beats.quality import check_quality
from ecgbench.data.datasets import open_dataset, open_noise
from ecgbench.data.record import ReadOptions
from ecgbench.evaluation.reference import Reference, Trim


def not_read(leads):
    return 100 * np.diff(check_quality(leads).unread).sum() / len(leads[0])


def beat_counts(record):
    """Return the beats; those lost with two leads and with one; and those flagged as paced."""
    with open_record(record) as opened:
        leads = [opened.signal(opened.segments[0], lead) for lead in (0, 1)]
        is_beat = Reference(opened, class_set("5", "de_chazal"), Trim()).is_beat
        flagged = in_spans(opened.annotations.samples[is_beat], paced_spans(opened))
    samples = opened.annotations.samples[is_beat] * RATE / opened.rate
    is_paced = np.isin(opened.annotations.symbols[is_beat], ["/", "f"])
    two, one = check_quality(leads), check_quality(leads[:1])
    lost = [in_spans(samples, flags.unread).sum() for flags in (two, one)]
    return len(samples), *lost, is_paced.sum(), flagged[is_paced].sum(), flagged[~is_paced].sum()


if __name__ == "__main__":
    generated = {kind: not_read([signal]) for kind, signal in generated_noise(seed=1).items()}
    recorded = {}
    for kind in ("bw", "ma", "em"):
        first, second = (open_noise(kind).read(channel).signal[:] for channel in (0, 1))
        for name, leads in (("first", [first]), ("second", [second]), ("both", [first, second])):
            recorded[f"{kind}, {name}"] = not_read(leads)
    for kind, percent in (generated | recorded).items():
        print(f"{kind:30} {percent:5.1f}% not read")
    check("generated noise, percent not read", np.mean(list(generated.values())), least=95)
    check("recorded noise, percent not read", np.mean(list(recorded.values())), least=95)
    for name in ("mitdb", "svdb"):
        records = open_dataset(name, ReadOptions(paced=True)).records
        beats, two, one, paced, found, false = np.sum([beat_counts(r) for r in records], axis=0)
        print(f"{name}: {found} of {paced} paced beats are flagged, and {false} of the others")
        check(f"{name}, percent of beats lost with two leads", 100 * two / beats, most=0.5)
        check(f"{name}, the same with one", 100 * one / beats, most=0.5)
    finish()
