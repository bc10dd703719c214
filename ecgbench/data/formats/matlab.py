"""Read a MATLAB file's variables in a process of its own, as a damaged one can crash SciPy."""

import io
import math
import subprocess
import sys

import numpy as np

_TOO_NEW, _TOO_LARGE = 3, 4  # exit codes


class TooNewError(ValueError):
    """The file is in format 7.3, which is HDF5."""


def read_variables(path: str, most_bytes: int) -> dict[str, np.ndarray] | None:
    """Return the file's numbers and texts by name, or None if they exceed `most_bytes`.

    The field `data` of a struct `ecg` has the name "ecg.data". A damaged file raises ValueError.
    """
    command = [sys.executable, "-P", __file__, path, str(most_bytes)]
    done = subprocess.run(command, capture_output=True, check=False)
    if done.returncode == _TOO_LARGE:
        return None
    if done.returncode:
        raise TooNewError() if done.returncode == _TOO_NEW else ValueError()
    with np.load(io.BytesIO(done.stdout), allow_pickle=False) as arrays:
        return {name: arrays[f"arr_{i}"] for i, name in enumerate(arrays["names"].tolist())}


def _convert(path: str, most_bytes: int) -> int:
    """Write the variables to the standard output as a `.npz` file, and return the exit code."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version

    if matfile_version(path)[0] == 2:
        return _TOO_NEW
    if sum(8 * math.prod(shape) for _, shape, _ in whosmat(path)) > most_bytes:
        return _TOO_LARGE
    plain = _plain_arrays(loadmat(path, simplify_cells=True), prefix="")
    if sum(array.nbytes for array in plain.values()) > most_bytes:  # a struct hides its size
        return _TOO_LARGE
    np.savez(content := io.BytesIO(), *plain.values(), names=np.array(list(plain), str))
    sys.stdout.buffer.write(content.getbuffer())
    return 0


def _plain_arrays(variables: dict[str, object], prefix: str) -> dict[str, np.ndarray]:
    """Return the numbers and texts in a struct, and in those within it, by their dotted names."""
    arrays: dict[str, np.ndarray] = {}
    for name, value in variables.items():
        if isinstance(value, dict):
            arrays |= _plain_arrays(value, f"{prefix}{name}.")
        elif not name.startswith("__") and not isinstance(value, list):
            array = np.asarray(value)
            if not array.dtype.hasobject:
                arrays[prefix + name] = array
            elif all(isinstance(cell, str) for cell in array.flat):  # a cell array of texts
                arrays[prefix + name] = array.astype(str)
    return arrays


if __name__ == "__main__":
    sys.exit(_convert(sys.argv[1], int(sys.argv[2])))
