"""The methods paragraph for a paper, with its references, as plain text and as LaTeX."""

import collections
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecgbench._version import __version__
from ecgbench.config.yaml_files import read_yaml
from ecgbench.metrics import F1_CAP
from ecgbench.reporting.latex import escape
from ecgbench.studies.benchmark.costs import Detector
from ecgbench.studies.benchmark.standings import DOUBTED, Standings, mark_notes
from ecgbench.studies.benchmark.suite import HEADLINE, JITTER, VERSION
from ecgbench.studies.built_in import METHODS

_REFERENCES: dict[str, dict[str, Any]] = read_yaml(Path(__file__).with_name("references.yaml"))
_KEY = "|".join(_REFERENCES)
_CITATION = re.compile(rf" \[@((?:{_KEY})(?:,(?:{_KEY}))*)\]")  # as in "the jackknife [@efron1993]"
_DETECTORS = {
    "envelope": "ecgbench's envelope detector",
    "live": "ecgbench's live detector",
    "xqrs": "the XQRS detector",
    "pan_tompkins": "a Pan–Tompkins detector",
}


def methods_paragraph(standings: Standings) -> str:
    """Describe the comparison, with citations such as `[@efron1993]`."""
    built_in = [method for method in standings.ranked if method.is_built_in]
    further = [method.name for method in standings.others if not method.is_built_in]
    papers = ",".join(sorted(method.cite for method in METHODS.values() if method.cite))
    sentences = [
        f"We compared {standings.own.name} with {_listed([*further, f'{len(built_in)} built-in'])} "
        f"methods in version {VERSION} of the benchmark of ecgbench {__version__}. Those are its "
        "own methods, and its implementations of published methods and feature sets "
        f"[@{papers}], all under the same settings.",
        _data(standings),
        "Beats were grouped into normal (N), supraventricular (S) and ventricular (V) ones as in "
        "[@dechazal2004]; fusion and unknown beats were not scored.",
        *_trainings(standings),
        *_detectors(standings),
        "The main score is capped F1: the mean of the patients' F1 scores of a class, each "
        f"weighted by min(2TP + FP + FN, {F1_CAP}), so that no patient dominates it.",
        *_verdicts(standings),
        *_limits(standings),
    ]
    return " ".join(sentences)


def as_text(paragraph: str) -> tuple[str, list[str]]:
    """Return the paragraph with numbered citations, and the references in that order."""
    keys = _cited(paragraph)

    def numbers(found: re.Match[str]) -> str:
        cited = sorted(keys.index(key) + 1 for key in found[1].split(","))
        return f" [{', '.join(map(str, cited))}]"

    return _CITATION.sub(numbers, paragraph), [_plain_reference(_REFERENCES[key]) for key in keys]


def as_latex(paragraph: str) -> tuple[str, str]:
    """Return the paragraph as LaTeX, and the content of the BibTeX file that it cites."""
    parts = _CITATION.split(paragraph)  # text and keys in turn
    text = "".join(f"~\\cite{{{part}}}" if i % 2 else escape(part) for i, part in enumerate(parts))
    return f"{text}\n", "\n".join(_bibtex(key, _REFERENCES[key]) for key in _cited(paragraph))


def _data(standings: Standings) -> str:
    sample = standings.sample
    n, s, v = (f"{count:,.0f}" for count in sample.counts[0, :, :-1].sum(axis=(0, 2)))
    counted = f"{len(sample.patient_counts)} patients with {n} N, {s} S and {v} V beats"
    if sample.synthetic:
        return (
            f"The test data were synthetic: {counted}. Other synthetic patients took the place of "
            "DS1, and these scores say nothing about real ECGs."
        )
    return (
        "The test data were the DS2 records [@dechazal2004] of the MIT-BIH Arrhythmia Database "
        "[@moody2001] and the MIT-BIH Supraventricular Arrhythmia Database (SVDB) "
        f"[@greenwald1990], both from PhysioNet [@goldberger2000]: {counted}. The usual split into "
        "DS1 and DS2 has one patient on both sides (records 201 and 202)."
    )


def _trainings(standings: Standings) -> Iterator[str]:
    sample, conditions = standings.sample, standings.conditions
    if standings.has_rotation:
        count = len(sample.trainings)
        groups = f"DS1, DS2 and {count - 2} parts of SVDB"
        if sample.synthetic:
            groups = f"DS1 and {count - 1} parts of the test data"
        yield (
            f"Methods were ranked by a rotation from the raw signal. Each was trained {count} "
            f"times, each time with another seed and on one group of patients ({groups}), and was "
            "tested on the test patients outside that group. A patient's counts were averaged over "
            "the models that were tested on them."
        )
    ways = {
        "annotated": "at the annotated positions",
        "jitter": f"at the annotated positions, each moved at random by up to {JITTER} samples "
        f"({JITTER / 0.36:.0f} ms)",
        "detector": "at a detector's positions",
    }
    *others, last = (ways[condition] for condition in conditions if condition != HEADLINE)
    listed = f"{'; '.join(others)}; and {last}" if others else last
    start = "We also report" if standings.has_rotation else "We report"
    yield f"{start} single models that were trained on DS1 with one seed, with the beats {listed}."
    if {"annotated", "jitter"} & set(conditions) and not sample.synthetic:
        yield (
            "SVDB's annotations lie about 16 ms before the R peak and MIT-BIH's do not, so the "
            "annotated positions are unfair to methods that read the waveform without aligning it."
        )


def _detectors(standings: Standings) -> Iterator[str]:
    """Say which detector each method had, and how many leads it read."""
    if "detector" not in standings.conditions:
        return
    names = collections.defaultdict(list)
    for method in standings.ranked:
        if method.detector:
            names[method.detector].append(method.name)

    def described(detector: Detector) -> str:
        leads = "one lead" if detector.leads == 1 else "both leads"
        return f"{_DETECTORS.get(detector.name, 'its own detector')} on {leads}"

    usual = max(names, key=lambda detector: len(names[detector]))
    exceptions = [f"{_listed(names[own])} used {described(own)}" for own in names if own != usual]
    yield f"Beats were found by {described(usual)}, even for methods whose features use only one."
    if exceptions:
        yield f"Instead, {'; '.join(exceptions)}."
    yield "Missed and false beats counted as errors."


def _verdicts(standings: Standings) -> Iterator[str]:
    yield (
        "Intervals and paired tests use the jackknife [@efron1993], with Holm's correction "
        "[@holm1979] over the methods within each class and condition."
    )
    if standings.has_rotation:
        yield (
            "In the rotation they leave out both patients and trainings, so they cover other test "
            "patients, training patients and seeds."
        )
    yield (
        "For a single model they cover other test patients only, so they are about that model, and "
        "another training could reverse them."
    )
    if standings.has_rotation:
        yield (
            "Costs were measured on the model that DS1 trained. The delay is how much signal after "
            "a beat was seen to change its label or its probabilities. The built-in methods' times "
            "were scaled to our computer by timing one method on it."
        )


def _limits(standings: Standings) -> Iterator[str]:
    """Say what ecgbench could not check, and what it found doubtful."""
    outside = [method for method in standings.ranked if method.detector is None]
    if outside:
        yield (
            f"The predictions of {_listed([method.name for method in outside])} were made outside "
            "ecgbench, which cannot check their training data, seeds, leads or costs."
        )
    for method in standings.unranked:
        yield f"{method.name} lacks a condition that decides the ranking, so it has no rank."
    for method in standings.ranked:
        datasets = [own for result in method.results.values() for own in result.pretrained_on]
        if datasets:
            listed = _listed(list(dict.fromkeys(Path(dataset).name for dataset in datasets)))
            yield f"{method.name} also uses a model that had been trained on {listed} beforehand."
    yield from (note.removeprefix(f"{DOUBTED} ") for note in mark_notes(standings.ranked))


def _listed(words: Sequence[str]) -> str:
    return f"{', '.join(words[:-1])} and {words[-1]}" if len(words) > 1 else words[0]


def _cited(paragraph: str) -> list[str]:
    return list(dict.fromkeys(",".join(_CITATION.findall(paragraph)).split(",")))


def _plain_reference(fields: Mapping[str, Any]) -> str:
    authors = fields["author"].replace(" and others", " et al.").replace(" and ", ", ")
    places = ("journal", "booktitle", "school", "publisher", "volume", "pages", "year")
    where = ", ".join(str(fields[key]) for key in places if key in fields)
    doi = f" doi:{fields['doi']}" if "doi" in fields else ""
    return f"{authors}, {fields['title']}. {where}.{doi}"


def _bibtex(key: str, fields: Mapping[str, Any]) -> str:
    values = {name: escape(str(value)) for name, value in fields.items() if name != "type"}
    values["title"] = f"{{{values['title']}}}"  # which keeps its capitals
    lines = "".join(f"  {name} = {{{value}}},\n" for name, value in values.items())
    return f"@{fields.get('type', 'article')}{{{key},\n{lines}}}\n"
