"""Arrays and objects as the bytes of an archive's member. Neither is ever pickled.

skops is imported only where it is needed, as it loads all of scikit-learn, and PyTorch too.
"""

import io
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from ecgbench.utils.arrays import Array


def dump_arrays(arrays: Mapping[str, Array]) -> bytes:
    """Return the arrays in NumPy's format `.npz`."""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def load_arrays(content: bytes) -> dict[str, Array]:
    """Undo `dump_arrays`."""
    return dict(np.load(io.BytesIO(content), allow_pickle=False))


def dump_objects(objects: Any) -> bytes:
    """Return the objects in the format of skops."""
    import skops.io

    return skops.io.dumps(objects)


def untrusted_names(content: bytes) -> list[str]:
    """Return the functions and classes among the objects that skops does not trust by itself."""
    import skops.io

    return skops.io.get_untrusted_types(data=content)


def load_objects(content: bytes) -> Any:
    """Undo `dump_objects`, and trust every name in it."""
    import skops.io

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of other versions, which the probe tests
        return skops.io.loads(content, trusted=untrusted_names(content))
