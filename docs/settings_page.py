"""Write docs/settings.md from the settings' declarations. `make docs` runs this."""

from pathlib import Path

from ecgbench.cli.help import choices_in, describe, plain_settings
from ecgbench.config.compose import Composer
from ecgbench.config.settings import DECLARED, GROUPS
from ecgbench.utils.schema import Role

INTRO = """\
<!-- `make docs` writes this page. To change it, edit the setting's declaration. -->

# Settings

Give a setting as `key=value`, on the command line or to a Python function. `ecgbench --help` has
the same list, and `ecgbench --cfg job` prints every value of a job.

[`benchmark`](benchmark.md) lets you change the settings of the method, and fixes all others.
"""


def page():
    """Return the page as Markdown."""
    composer, lines = Composer(), [INTRO]
    for role in Role:
        lines += [f"## {role.value}", "", "| Key | Default | Meaning |", "|---|---|---|"]
        for key, default in plain_settings(role).items():
            lines.append(f"| `{key}` | `{default}` | {meaning(key)} |")
        lines.append("")
        for group in GROUPS:
            if DECLARED[group].role == role:
                lines += group_lines(composer, group)
    return "\n".join(lines)


def meaning(key):
    no_effect = DECLARED[key].no_effect
    return describe(key) + (f" It has no effect when {no_effect.reason}." if no_effect else "")


def group_lines(composer, group):
    lines = [f"### `{group}`", "", DECLARED[group].help, "", "| Choice | What it is |", "|---|---|"]
    lines += [f"| `{name}` | {about} |" for name, about in choices_in(composer, group).items()]
    lines.append("")
    for name, kind in DECLARED[group].kind.details.items():
        lines.append(f"- `{group}.{name}`, where the choice has it, is {kind.describe()}.")
    return lines if lines[-1] == "" else [*lines, ""]


if __name__ == "__main__":
    Path(__file__).with_name("settings.md").write_text(page(), "utf-8")
