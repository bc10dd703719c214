"""Open a saved model together with the user's code that it names."""

from collections.abc import Sequence
from pathlib import Path

from ecgbench.config.plugins import code_versions, use_folder
from ecgbench.methods.model import Model
from ecgbench.methods.storage.file import BUILT_IN_MODEL, load_model
from ecgbench.utils.notes import Note, warning
from ecgbench.utils.text import short_list


def open_model(
    path: Path | None, trust: Sequence[str] = (), folder: Path | None = None
) -> tuple[Model, list[Note]]:
    """Return the model at `path`, or the built-in one. Warn if the user's code has changed.

    The check on loading sees only one generated recording, so an edit may have slipped past it.
    """
    use_folder(folder)
    model = load_model(path or BUILT_IN_MODEL, trust)
    then = model.about["versions"]
    now = code_versions({name.partition(".")[0] for name in trust} & then.keys())
    changed = [name for name, version in now.items() if then.get(name, version) != version]
    text = (
        f"{short_list(changed)} has changed since {path} was trained, so its labels may differ. "
        "Train it again, or restore that code."
    )
    return model, [warning(text)] if changed else []
