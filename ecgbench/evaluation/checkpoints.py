"""The folds that a job has finished, kept in the cache so that a later try can continue."""

import pickle
import shutil

from ecgbench.evaluation.folds import FoldResult
from ecgbench.utils.cache import cache_folder, read_entry, write_entry


class Checkpoints:
    """The finished folds of the job with this key. Without a key, nothing is kept.

    A fold that cannot be written or read is simply run again. `all_saved` turns False when a write
    fails.
    """

    def __init__(self, key: str | None = None) -> None:
        self._folder = cache_folder() / "unfinished" / key if key else None
        self.all_saved = True

    def load(self) -> dict[tuple[int, int], FoldResult]:
        """Return the saved results by `(repeat, fold)`."""
        paths = self._folder.glob("*.entry") if self._folder else ()
        results = [entry[0] for path in paths if (entry := read_entry(path))]
        return {(result.repeat, result.fold): result for result in results}

    def save(self, result: FoldResult) -> None:
        """Keep the result of a fold."""
        if self._folder is None:
            return
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            path = self._folder / f"repeat{result.repeat}-fold{result.fold}.entry"
            write_entry(path, pickle.dumps(result, protocol=5))
        except (OSError, pickle.PicklingError, AttributeError, TypeError):
            self.all_saved = False

    def clear(self) -> None:
        """Delete all of this job's checkpoints."""
        if self._folder:
            shutil.rmtree(self._folder, ignore_errors=True)
