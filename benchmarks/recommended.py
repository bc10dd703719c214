"""The recommended method beside the SVM ensemble: one DS1 → DS2 run on all cores.

    python benchmarks/recommended.py

Filtered signals come from the cache, and models do not. Times are the best of two turns.
"""

import time

from targets import check, finish

import ecgbench

METHODS = {
    "recommended": ["experiment=recommended"],
    "ensemble": ["experiment=mondejar2019", "classes=3", "classifier.memory=null"],
}


def seconds(overrides):
    start = time.perf_counter()
    ecgbench.run(*overrides)
    return time.perf_counter() - start


if __name__ == "__main__":
    best = {name: min(seconds(method) for _ in range(2)) for name, method in METHODS.items()}
    for name, value in best.items():
        print(f"{name:12} {value:5.1f} s")
    check("recommended over ensemble", best["recommended"] / best["ensemble"], most=1)
    finish()
