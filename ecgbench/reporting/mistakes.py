"""Where a run goes wrong, from its table of beats."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_curve
from wfdb.io.annotation import ann_labels

from ecgbench.beats.labels import NO_BEAT
from ecgbench.reporting.table import Cell, Table
from ecgbench.utils.arrays import Array

_SYMBOLS = {label.symbol: label.description for label in ann_labels}
_RHYTHMS = {
    "AB": "Atrial bigeminy", "AFIB": "Atrial fibrillation", "AFL": "Atrial flutter",
    "B": "Ventricular bigeminy", "BII": "Second-degree block", "IVR": "Idioventricular rhythm",
    "N": "Sinus rhythm", "NOD": "Junctional rhythm", "P": "Paced rhythm", "PREX": "Pre-excitation",
    "SBR": "Sinus bradycardia", "SVTA": "Supraventricular tachyarrhythmia",
    "T": "Ventricular trigeminy", "VFL": "Ventricular flutter", "VT": "Ventricular tachycardia",
    "": "None stated",
}  # fmt: skip
_KINDS_SHOWN, _RECORDS_SHOWN = 4, 2
_BINS = 10


class Curve(NamedTuple):
    """One class's +P against its Se, as the threshold on its probability falls.

    Attributes
    ----------
    area : the average precision.
    point : the Se and +P of the run's own labels.
    """

    recall: Array
    precision: Array
    area: float
    point: tuple[float, float]


class Reliability(NamedTuple):
    """How often beats are of a class, against the probability that they were given.

    Each array has the shape (bins,), and leaves out the bins without beats.

    Attributes
    ----------
    stated, found : the mean probability in each bin, and the share of its beats of the class.
    beats : the number of beats in it.
    """

    stated: Array
    found: Array
    beats: Array


def scored(beats: pd.DataFrame) -> pd.DataFrame:
    """The rows that count, with a column `wrong`."""
    rows = beats[beats.truth.notna() & ((beats.truth != NO_BEAT) | (beats.predicted != NO_BEAT))]
    return rows.assign(wrong=rows.truth != rows.predicted)


def kind_of(truth: str, predicted: str) -> str:
    """A kind of error in words."""
    if truth == NO_BEAT:
        return f"no beat → {predicted}"
    return f"{truth} → {'missed' if predicted == NO_BEAT else predicted}"


def by_symbol(beats: pd.DataFrame) -> Table:
    """The errors on each of the database's own kinds of beat."""
    meanings = _SYMBOLS | {"": "False detection"}
    return _errors_by(scored(beats), "symbol", meanings, "Errors by original symbol")


def by_rhythm(beats: pd.DataFrame) -> Table:
    """The errors during each annotated rhythm."""
    return _errors_by(scored(beats), "rhythm", _RHYTHMS, "Errors by rhythm")


def _errors_by(beats: pd.DataFrame, key: str, meanings: dict[str, str], title: str) -> Table:
    groups, total = beats[key].fillna(""), beats.wrong.sum()
    sizes, errors = groups.value_counts(), beats[beats.wrong].groupby(groups[beats.wrong])
    counts = errors.size().reindex(sizes.index, fill_value=0)
    rows: list[list[Cell]] = []
    for name, wrong in counts.sort_values(ascending=False, kind="stable").items():
        kinds = errors.get_group(name).value_counts(["truth", "predicted"]) if wrong else None
        commonest = "–" if kinds is None else kind_of(*kinds.idxmax())
        shares = 100 * float(wrong / sizes[name]), 100 * float(wrong / (total or 1))
        rows.append(
            [name or "–", meanings.get(name, ""), commonest, int(sizes[name]), wrong, *shares]
        )
    columns = [key.capitalize(), "Meaning", "Commonest error", "Beats", "Wrong", "Wrong (%)"]
    return Table(title, [*columns, "Share of all errors (%)"], rows, 3)


def precision_recall(beats: pd.DataFrame, labels: Sequence[str]) -> dict[str, Curve]:
    """A curve for each class that has beats and probabilities. No threshold finds a missed beat."""
    beats, curves = scored(beats), {}
    for label in (label for label in labels if f"p_{label}" in beats):
        true, called = (beats.truth == label).to_numpy(), (beats.predicted == label).to_numpy()
        chances = beats[f"p_{label}"].to_numpy()
        rated = ~np.isnan(chances)
        if true[rated].any():
            precision, recall, _ = precision_recall_curve(true[rated], chances[rated])
            recall = recall * (true[rated].sum() / true.sum())
            area, hits = float(-np.diff(recall) @ precision[:-1]), (true & called).sum()
            point = hits / true.sum(), hits / called.sum() if called.any() else np.nan
            curves[label] = Curve(recall, np.r_[precision[:-1], precision[-2]], area, point)
    return curves


def reliability(beats: pd.DataFrame) -> dict[str, Reliability]:
    """A curve in ten equal bins for each of S and V that has probabilities.

    As in the Brier score, false detections and missed beats do not count.
    """
    curves = {}
    for label in (label for label in "SV" if f"p_{label}" in beats):
        rated = beats[beats.truth.notna() & (beats.truth != NO_BEAT) & beats[f"p_{label}"].notna()]
        chances, true = rated[f"p_{label}"].to_numpy(float), (rated.truth == label).to_numpy()
        if true.any():
            bins = np.linspace(0, 1, _BINS + 1)[1:-1].searchsorted(chances)
            sizes = np.bincount(bins)
            stated, found = (np.bincount(bins, own)[sizes > 0] for own in (chances, true))
            sizes = sizes[sizes > 0]
            curves[label] = Reliability(stated / sizes, found / sizes, sizes)
    return curves


def most_confident(beats: pd.DataFrame) -> pd.DataFrame:
    """For each of the commonest kinds of error, its surest cases, no two from one record.

    `probability` is that of the wrong label. It is NaN for a missed beat, or if there are none.
    """
    wrong = scored(beats).query("wrong").assign(probability=np.nan)
    for label in wrong.predicted.unique():
        if f"p_{label}" in wrong:
            wrong.loc[wrong.predicted == label, "probability"] = wrong[f"p_{label}"]
    # Among equally sure ones, the record with most such errors goes first.
    wrong["alike"] = wrong.groupby(["truth", "predicted", "record"]).wrong.transform("size")
    ranked = wrong.sort_values(["probability", "alike"], ascending=False, kind="stable")
    kinds = ranked.groupby(["truth", "predicted"])
    chosen = [
        kinds.get_group(kind).drop_duplicates("record").head(_RECORDS_SHOWN)
        for kind in kinds.size().nlargest(_KINDS_SHOWN).index
    ]
    return pd.concat([ranked[:0], *chosen])
