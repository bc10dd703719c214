"""Which annotation symbols are beats, and of which class."""

from dataclasses import dataclass

import numpy as np

from ecgbench.utils.arrays import Array

NOT_A_BEAT, UNSCORED = -2, -1
NO_BEAT = "none"  # the truth of a false detection, and the prediction for a missed beat

LABEL_MAPS = {
    "de_chazal": {"N": "NLRBej", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"},
    "ec57": {"N": "NLRB", "S": "AaJSnej", "V": "VEr", "F": "F", "Q": "/fQ?"},
    # Table 1 of Anwar et al. 2018, with the symbols it does not list as in de Chazal's map.
    "anwar": {"N": "NLRBej", "S": "AaxJSn", "V": "VE!r", "F": "F", "Q": "/fQ?|"},
}
_GROUPS = {
    "3": {"N": "N", "S": "S", "V": "V"},
    "4": {"N": "N", "S": "S", "V": "V", "F": "F"},
    "5": {"N": "N", "S": "S", "V": "V", "F": "F", "Q": "Q"},
    "merged": {"N": "N", "S": "S", "V": "VFQ"},
}
# Anwar's classes go by name: as symbols, some are illegal in metric keys, and N, S, V, F and Q
# would be mistaken for the groups.
_EIGHTEEN = {
    "NOR": "N", "APC": "A", "FVN": "F", "LBBB": "L", "UN": "Q", "RBBB": "R", "PVC": "V",
    "VF": "!", "AP": "a", "NP": "J", "AE": "e", "FPN": "f", "ISO": "|", "VE": "E", "NE": "j",
    "PACE": "/", "APB": "x", "SP": "S",
}  # fmt: skip
CLASS_SETS = (*_GROUPS, "18")
ALL_CLASSES = (*_GROUPS["5"], *_EIGHTEEN)


@dataclass(frozen=True)
class ClassSet:
    """The scored classes. `codes` maps each beat symbol to its class's index, or UNSCORED."""

    labels: tuple[str, ...]
    codes: dict[str, int]

    def encode(self, symbols: Array) -> Array:
        """Return for each WFDB symbol its class index, UNSCORED or NOT_A_BEAT."""
        table = np.full(256, NOT_A_BEAT)
        table[[ord(symbol) for symbol in self.codes]] = list(self.codes.values())
        return table.take(np.ascontiguousarray(symbols, "U1").view(np.uint32), mode="clip")


def class_set(classes: str, label_map: str) -> ClassSet:
    """Return the class set for the settings `classes` and `label_map`."""
    groups = LABEL_MAPS[label_map]
    members = _EIGHTEEN
    if classes in _GROUPS:
        members = {k: "".join(groups[g] for g in parts) for k, parts in _GROUPS[classes].items()}
    codes = dict.fromkeys("".join(groups.values()), UNSCORED)
    codes |= {symbol: i for i, symbols in enumerate(members.values()) for symbol in symbols}
    return ClassSet(tuple(members), codes)


def symbol_of(label: str) -> str:
    """Return the WFDB symbol that stands for a class."""
    return _EIGHTEEN.get(label, label)
