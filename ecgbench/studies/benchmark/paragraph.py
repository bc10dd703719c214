"""The methods paragraph for a paper, with its references, as plain text and as LaTeX."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ecgbench._version import __version__
from ecgbench.config.yaml_files import read_yaml
from ecgbench.metrics import F1_CAP
from ecgbench.reporting.latex import escape
from ecgbench.studies.benchmark.standings import Standings
from ecgbench.studies.benchmark.suite import JITTER, VERSION
from ecgbench.studies.built_in import METHODS, SHAPED

_REFERENCES: dict[str, dict[str, Any]] = read_yaml(Path(__file__).with_name("references.yaml"))
_KEY = "|".join(_REFERENCES)
_CITATION = re.compile(rf" \[@((?:{_KEY})(?:,(?:{_KEY}))*)\]")  # as in "the jackknife [@efron1993]"
_DETECTORS = {
    "envelope": "ecgbench's envelope detector",
    "xqrs": "the XQRS detector",
    "pan_tompkins": "a Pan–Tompkins detector",
}


def methods_paragraph(standings: Standings, detector: str | None) -> str:
    """Describe the comparison, with citations such as `[@efron1993]`.

    `detector` is the choice of `peaks` for the user's method, or None if it was run elsewhere.
    """
    name, sample = standings.own.name, standings.sample
    beats = sample.counts[0, :, :-1].sum(axis=(0, 2)).tolist()
    n, s, v = (f"{count:,}" for count in beats)
    counted = f"{len(sample.patient_counts)} patients with {n} N, {s} S and {v} V beats"
    papers = ",".join(sorted(method.cite for method in METHODS.values() if method.cite))
    data = (
        "All methods were trained on the DS1 records [@dechazal2004] of the MIT-BIH Arrhythmia "
        "Database [@moody2001], and tested on its DS2 records and on the MIT-BIH Supraventricular "
        f"Arrhythmia Database (SVDB) [@greenwald1990]: {counted}. The usual split has one "
        "patient on both sides (records 201 and 202)."
    )
    if sample.synthetic:
        data = (
            f"All methods were trained on synthetic patients and tested on others: {counted}. "
            "These scores say nothing about real ECGs."
        )
    sentences = [
        f"We compared {name} with {len(standings.others)} methods in version {VERSION} of the "
        f"benchmark of ecgbench {__version__}. These are its own methods, and its implementations "
        f"of published methods and feature sets [@{papers}], all under the same settings.",
        data,
        "Beats were grouped into normal (N), supraventricular (S) and ventricular (V) ones as in "
        "[@dechazal2004]; fusion and unknown beats were not scored.",
        _positions(standings, detector),
        "The main score is capped F1: the mean of the patients' F1 scores of a class, each "
        f"weighted by min(2TP + FP + FN, {F1_CAP}), so that no patient dominates it.",
        "Intervals and paired tests use the jackknife over patients [@efron1993], with Holm's "
        "correction [@holm1979] over the methods within each class and condition. They describe "
        "the fitted models, and do not cover training on other patients.",
    ]
    if detector is None:
        sentences.append(
            f"The predictions of {name} were made outside ecgbench, which cannot check their "
            "training data."
        )
    datasets = [own for result in standings.own.results.values() for own in result.pretrained_on]
    if datasets:
        listed = " and ".join(dict.fromkeys(Path(dataset).name for dataset in datasets))
        sentences.append(f"{name} also uses a model that had been trained on {listed} beforehand.")
    if any(method.shaped for method in standings.ranked):
        sentences.append(
            f"Methods marked {SHAPED} were designed with some of the test records in view, so "
            "their scores are optimistic."
        )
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


def _positions(standings: Standings, detector: str | None) -> str:
    finder, own = _DETECTORS["envelope"], _DETECTORS.get(detector or "", "its own detector")
    if own != finder:
        finder = f"{own} for {standings.own.name}, and from {finder} for the others"
    ways = {
        "annotated": "the annotated positions",
        "jitter": f"the annotated positions, each moved at random by up to {JITTER} samples "
        f"({JITTER / 0.36:.0f} ms)",
        "detector": f"the positions from {finder}, where missed and false beats count as errors",
    }
    *others, last = (ways[condition] for condition in standings.conditions)
    listed = f"{'; '.join(others)}; and {last}" if others else last
    return f"In separate runs, training and test beats were taken at {listed}."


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
