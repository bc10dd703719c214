"""Which of a file's signals are ECG leads, and which to read."""

import re
from collections.abc import Sequence
from pathlib import Path

from ecgbench.data.record import ReadOptions
from ecgbench.errors import EcgbenchError, NoSecondLeadError

# The mV in a unit, for each of its usual spellings in lower case. Unicode has two signs for micro.
MILLIVOLTS = (
    dict.fromkeys(["v", "volt", "volts"], 1e3)
    | dict.fromkeys(["mv", "mvolt", "mvolts", "millivolt", "millivolts", "мв"], 1.0)
    | dict.fromkeys(["uv", "µv", "μv", "uvolt", "uvolts", "microvolt", "microvolts"], 1e-3)
    | dict.fromkeys(["mcv", "mikrovolt", "мкв"], 1e-3)
    | dict.fromkeys(["nv", "nanovolt", "nanovolts"], 1e-6)
)
FIRST_LEADS = ("mlii", "ii", "ml2", "dii")
SECOND_LEADS = ("v1",)
NO_LEAD = "none"
_ECG = re.compile(r".*(e[ck]g|lead).*|(ml|d)?i{1,3}|ml[123]|av[rlf]|(m?v|mcl|c[cms])\dr?|v[xyz]")
_NOT_ECG = re.compile(
    r"(resp|breath|thor|abd|(air)?flow|pleth|ppg|s[ap]?o2|(et)?co2|e[emo]g|acc|gyr|mag|temp|pulse"
    r"|heartrate|marker|event|trigger|label|annot|status|battery|snor|sound|pcg|position|activity"
    r"|pressure).*|.*(resp|quality|flag)|[a-z]{0,2}bp|art|pap|cvp|icp|hr|rri?|ibi|bpm|eda|gsr"
)


def plain_lead(name: str) -> str:
    """A lead's name without case, punctuation or a prefix such as 'Lead'."""
    if re.search(r"(?<![a-z])ll-ra(?![a-z])", name.lower()):  # the electrodes of lead II
        return "ii"
    return re.sub(r"^(e[ck]g|lead)+(?=[a-z])", "", re.sub(r"[\W_]", "", name.lower()))


def is_ecg_name(name: str) -> bool:
    """Whether a name says that its signal is an ECG."""
    named = _ECG.fullmatch(plain_lead(name)) or re.search("e[ck]g|lead", name.lower())
    return bool(named) and not is_other_signal(name)


def is_other_signal(name: str) -> bool:
    """Whether a name says that its signal is no ECG."""
    return bool(_NOT_ECG.fullmatch(plain_lead(name)))


def choose_lead(path: Path, names: Sequence[str], options: ReadOptions, lead_number: int) -> int:
    """The index of the main lead (`lead_number` 0), of the second one, or of a further one.

    Signals named as ECG leads come before those of unknown name. One that is named as something
    else is read only if the options name it.
    """
    plain = [plain_lead(name) for name in names]
    second = None if options.second_lead == NO_LEAD else options.second_lead
    for key, wanted in (("lead", options.lead), ("second_lead", second)):
        if wanted is not None and plain_lead(wanted) not in plain:
            raise EcgbenchError(
                f"{path} has no lead '{wanted}'. Set records.{key} to one of: {', '.join(names)}."
            )
    leads = [i for i, name in enumerate(names) if not is_other_signal(name)]
    leads.sort(key=lambda i: not is_ecg_name(names[i]))
    preferred = FIRST_LEADS if options.lead is None else (plain_lead(options.lead),)
    choices = [plain.index(name) for name in preferred if name in plain] + leads
    if not choices:
        raise EcgbenchError(
            f"{path} has no signal that is named like an ECG: {', '.join(names)}. "
            "If one of them is, name it with records.lead."
        )
    if second is not None and plain_lead(second) == plain[choices[0]]:
        raise EcgbenchError(
            f"records.second_lead={second} is the main lead of {path}. Name another, or set "
            "records.lead too."
        )
    if lead_number == 0:
        return choices[0]
    others = [i for i in leads if i != choices[0]]
    others.sort(key=lambda i: plain[i] not in SECOND_LEADS)
    if second is not None:
        others = list(dict.fromkeys([plain.index(plain_lead(second)), *others]))
    if lead_number > len(others) or options.second_lead == NO_LEAD:
        why = f"records.second_lead={NO_LEAD} leaves {path}" if others else f"{path} has"
        raise NoSecondLeadError(
            f"{why} one lead, and this feature set needs two. Choose a single-lead set."
        )
    return others[lead_number - 1]


def millivolts_per(unit: str, options: ReadOptions) -> float:
    """The mV in a header's unit, else in `records.units`. 0 for a signal that is no voltage."""
    return MILLIVOLTS.get(unit.lower(), MILLIVOLTS.get((options.units or "").lower(), 0.0))


def choose_voltage(
    path: Path, signals: Sequence[tuple[str, str]], options: ReadOptions, lead_number: int
) -> int:
    """`choose_lead` among the voltages, of signals given by name and unit."""
    voltages = [i for i, (_, unit) in enumerate(signals) if millivolts_per(unit, options)]
    if not voltages:
        units = ", ".join(f"{name} in '{unit}'" for name, unit in signals) or "no signals"
        raise EcgbenchError(
            f"{path} has no lead in volts ({units}). State the unit, as in records.units=mV."
        )
    return voltages[choose_lead(path, [signals[i][0] for i in voltages], options, lead_number)]
