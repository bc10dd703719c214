"""Build the columns of a DataFrame in the same way under pandas 2 and 3."""

from typing import Any

import numpy as np

from ecgbench.utils.arrays import Array


def text_column(texts: Any, indices: Array) -> Any:
    """Return `texts[indices]` as a pandas array. A negative index or an empty text is missing."""
    import pandas as pd

    codes, distinct = pd.factorize(np.append(np.asarray(texts, object), ""))
    # pandas 2 has no type for text by default, and would turn None into "None" under dtype="str".
    text_type = pd.Series([""]).dtype
    names = pd.Series([text or None for text in distinct], dtype=text_type)
    return names.array.take(codes[indices.clip(-1)])
