"""Which columns of a table hold the predictions."""

import re
from collections.abc import Collection, Mapping, Sequence

from ecgbench.data.formats.tables import SYMBOL_NAMES, plain_name
from ecgbench.data.formats.wfdb_annotations import SYMBOLS
from ecgbench.errors import EcgbenchError, unknown_value

PROBABILITIES = "probabilities"  # as a column's name, it means the most probable class
_PREDICTION = re.compile(r".*pred.*|yhat|(model)?output")
_TRUTH = re.compile(r".*(true|truth|actual|gold|target|expected).*|(y|beat)?(ref|gt).*|ytest|y")
_ABOUT_THE_BEAT = re.compile(
    r"record.*|dataset|patient.*|subject.*|rhythm|lead|split|fold|repeat|seed|chan(nel)?|sub|num"
    r"|aux.*|index|unnamed\d*|correct|jitter|offset|p[a-z]{1,4}|prob.*|conf.*|"
)
_PROBABILITY = r"(?:P|PROBA?|PROBABILITY|SCORE)??[_ .(]*({})\)?"


def probability_columns(names: Sequence[str], labels: Collection[str]) -> dict[str, int]:
    """The place of each label's probability, in columns such as S, p_S or prob_1."""
    spelling = {label.upper(): label for label in labels}
    pattern = re.compile(_PROBABILITY.format("|".join(map(re.escape, spelling))))
    matches = {place: pattern.fullmatch(name.upper()) for place, name in enumerate(names)}
    found = {spelling[match[1]]: place for place, match in matches.items() if match}
    return found if len(found) > 1 else {}


def prediction_column(
    source: str,
    columns: Mapping[str, set[str]],
    classes: Collection[str],
    wanted: str | None,
    has_probabilities: bool,
) -> str:
    """The column that holds the predictions, given each column's distinct values.

    It is the one that is named as a prediction. Failing that, it is the one with a name such as
    `label`, provided that no other could be the prediction, which would make this the truth.
    Without either, it is `PROBABILITIES`.
    """
    plain = {name: plain_name(name) for name in columns}
    if wanted == PROBABILITIES and has_probabilities:
        return PROBABILITIES
    if wanted is not None:
        if found := [name for name in columns if plain[name] == plain_name(wanted)]:
            return wanted if wanted in columns else found[0]
        raise unknown_value(f"column of {source}:", wanted, columns)
    labels = {*classes, *SYMBOLS, *map(str, range(len(classes) + 2))}
    likely = [
        name
        for name, values in columns.items()
        if values - {""}
        and (values - {""}) <= labels
        and not _ABOUT_THE_BEAT.fullmatch(plain[name])
    ]
    named = [n for n in columns if _PREDICTION.fullmatch(plain[n]) and not _are_scores(columns[n])]
    neutral = [name for name in columns if plain[name] in SYMBOL_NAMES]
    if "truth" in plain.values():  # as in ecgbench's own tables, whose `symbol` is the reference's
        likely, neutral = (
            [n for n in names if plain[n] != "symbol"] for names in (likely, neutral)
        )
    rivals = [name for name in likely if name not in neutral and not _TRUTH.fullmatch(plain[name])]
    candidates = named or neutral + rivals
    if len(candidates) == 1 and (named or neutral):
        return candidates[0]
    if has_probabilities and not (named or neutral):
        return PROBABILITIES
    problem = (
        f"The columns {' and '.join(candidates)} of {source} could each be the prediction"
        if len(candidates) > 1
        else f"{source} has no column named predicted or label ({', '.join(columns) or 'none'})"
    )
    raise EcgbenchError(f"{problem}. Name the one to score with --column, or column= in Python.")


def _are_scores(values: set[str]) -> bool:
    """Whether a column has fractions, as one of probabilities does."""
    return any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*(e.+)?", value) for value in values)
