"""Print each measured figure beside its target, and exit with 1 if any is missed."""

import sys

_met = []


def check(name, value, least=None, most=None):
    _met.append(value >= least if most is None else value <= most)
    target = f"at least {least}" if most is None else f"at most {most}"
    print(f"  {name}: {value:.5g} ({target}){'' if _met[-1] else '  MISSED'}")


def finish():
    sys.exit(0 if all(_met) else 1)
