"""Fit the tiny network with which the check of signal quality tells heartbeats from noise.

    python -m benchmarks.scores.fit_quality

It writes ecgbench/beats/heartbeats.json in about a minute. That changes the results of every method
with a detector. The heartbeats are those of both leads of DS1, svdb-half and qtdb-half, also made
wider or faster; generated wide ones; and those that the detector finds in the readable strips of
cinc2017-half. The noise is generated with seed 0, or comes from the first channel of each record of
nstdb, from the strips that the challenge rated too noisy, or from record 207's ventricular flutter.
"""

import json

import numpy as np
from sklearn.neural_network import MLPClassifier

from benchmarks.scores.handheld_data import STRIP_RATE, strips
from benchmarks.scores.noise import RATE, generated_noise
from ecgbench.augmentation.rhythms import wander
from ecgbench.beats.envelope import envelope
from ecgbench.beats.heartbeats import WEIGHTS_FILE, candidates, is_step
from ecgbench.beats.labels import class_set
from ecgbench.beats.loading import load_record
from ecgbench.beats.positions import in_spans
from ecgbench.beats.signals import to_working_rate
from ecgbench.data.datasets import open_dataset, open_noise
from ecgbench.data.record import ReadOptions
from ecgbench.evaluation.reference import Reference, Trim

CREDIT = (
    "Fitted on PhysioNet's MIT-BIH Arrhythmia, Supraventricular Arrhythmia, Noise Stress Test and "
    "QT databases, and its Challenge 2017, under the Open Data Commons Attribution licence 1.0."
)
MOST_BEATS = 150  # of one signal
EXCERPT = 55 * RATE
STRETCHES = ((1.3, 1.8), (1.8, 2.4), (2.4, 3.2), (0.55, 0.85))


def at_beats(signal, beats):
    samples, evidence = candidates(signal)
    evidence = evidence[in_spans(samples, beats[:, None] + np.array([-40, 40]))]
    return evidence[:: len(evidence) // MOST_BEATS + 1]


def in_noise(signal):
    samples, evidence = candidates(signal)
    return evidence[~is_step(signal, samples)]


def stretched(rng, signal, beats, factor):
    """Return a noisy excerpt whose waves and intervals are longer by a factor, and its beats."""
    start = rng.integers(len(signal) - EXCERPT)
    times = np.arange(int(EXCERPT * factor)) / factor
    excerpt = np.interp(times, np.arange(EXCERPT), signal[start : start + EXCERPT])
    height = np.ptp(np.percentile(excerpt, [1, 99]))
    noise = rng.uniform(0, 0.04) * height * wander(rng, len(excerpt), rng.uniform(0.5, 3))
    return excerpt + noise, (beats - start) * factor


def wide_complexes(rng):
    """Return a strip of wide complexes, of which the databases have few, and its beats."""

    def wave(place, sd, height):  # in seconds
        return height * np.exp(-0.5 * ((np.arange(-180, 288) / RATE - place) / sd) ** 2)

    def shape():
        sd, height = rng.uniform(0.025, 0.065), rng.choice([-1, 1]) * rng.uniform(0.6, 1.5)
        qrs = wave(0, sd, 1) + wave(rng.uniform(0.03, 0.08), sd, rng.uniform(-0.6, 0.5))
        st = wave(rng.uniform(0.12, 0.25), rng.uniform(0.04, 0.08), rng.uniform(-0.5, 0))
        t = wave(rng.uniform(0.27, 0.4), rng.uniform(0.03, 0.07), rng.uniform(-0.4, 0.3))
        return height * (qrs + st + t) + wave(-0.22, 0.025, rng.uniform(0, 0.12))

    shapes, is_early = (shape(), shape()), rng.random(30) < rng.uniform(0, 0.3)
    intervals = rng.uniform(0.55, 1.5) * rng.lognormal(0, rng.uniform(0.01, 0.15), 30)
    beats = 180 + (RATE * np.cumsum(np.where(is_early, 0.65, 1) * intervals)).astype(int)
    signal = rng.uniform(0, 0.05) * wander(rng, beats[-1] + 288, rng.uniform(0.5, 3))
    for beat, kind in zip(beats, is_early.astype(int), strict=True):
        signal[beat - 180 : beat + 288] += shapes[kind]
    return signal, beats


def flutter_waves(rng):
    """Return ten seconds of a sine wave that is too fast for beats, and a little uneven."""
    hertz = rng.uniform(4, 8) * np.exp(rng.uniform(0, 0.1) * wander(rng, 10 * RATE, 100))
    return np.sin(2 * np.pi * np.cumsum(hertz) / RATE) + rng.normal(
        0, rng.uniform(0, 0.1), 10 * RATE
    )


def examples():
    """Yield some evidence, whether it is that of heartbeats, and its weight."""
    rng = np.random.default_rng(0)
    for name in ("mitdb-ds1", "svdb-half", "qtdb-half"):
        for record in open_dataset(name, ReadOptions()).records:
            loaded = load_record(record)
            leads = [to_working_rate(record.read(lead).signal[:], loaded.rate) for lead in (0, 1)]
            is_beat = Reference(loaded, class_set("5", "de_chazal"), Trim()).is_beat
            annotations = loaded.annotations
            beats = annotations.samples[is_beat] * RATE / loaded.rate
            flutter = annotations.samples[annotations.symbols == "!"]
            for signal in leads:
                yield at_beats(signal, beats), True, 1
                for factors in STRETCHES:
                    yield at_beats(*stretched(rng, signal, beats, rng.uniform(*factors))), True, 1
                if len(flutter):
                    yield at_beats(signal, flutter), False, 6
    for _ in range(400):
        yield at_beats(*wide_complexes(rng)), True, 1
    for _ in range(40):
        yield in_noise(flutter_waves(rng)), False, 2
    for _, rhythm, strip in strips():
        signal = to_working_rate(strip, STRIP_RATE)
        if rhythm == "~":
            yield in_noise(signal), False, 1
        else:
            yield at_beats(signal, envelope(signal)), True, 2
    for signal in generated_noise(seed=0).values():
        yield in_noise(signal), False, 2
    for kind, weight in (("bw", 2), ("ma", 2), ("em", 5)):
        yield in_noise(open_noise(kind).read(0).signal[:]), False, weight


if __name__ == "__main__":
    parts, are_beats, weights = zip(*examples(), strict=True)
    sizes = [len(part) for part in parts]
    X = np.concatenate(parts)
    mean, sd = X.mean(axis=0), X.std(axis=0)
    network = MLPClassifier(16, batch_size=500, learning_rate_init=0.005, random_state=0)
    network.fit((X - mean) / sd, np.repeat(are_beats, sizes), np.repeat(weights, sizes))
    (hidden, output), (hidden_biases, output_bias) = network.coefs_, network.intercepts_
    # The scaling becomes part of the first layer.
    layers = hidden / sd[:, None], hidden_biases - mean / sd @ hidden, output[:, 0], output_bias[0]
    content = {"credit": CREDIT, "weights": [np.round(layer, 4).tolist() for layer in layers]}
    WEIGHTS_FILE.write_text(json.dumps(content) + "\n")
