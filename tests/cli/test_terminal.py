"""What the terminal says: whole descriptions, short summaries, and cures."""

import re
from dataclasses import replace

from helpers import SYNTHETIC, write_files

from ecgbench.cli.progress import _time_left
from ecgbench.cli.run_summary import print_summary
from ecgbench.config.settings import GROUPS
from ecgbench.tracking.store import Store


def test_every_description_in_the_help_ends_a_sentence(cli):
    text = re.sub(r"\n {19}", " ", cli("--help"))
    for group in GROUPS:
        for line in text.split(f"\n{group}=")[1].split("\n\n")[0].splitlines():
            assert line.removesuffix(" (default)").endswith("."), line


def test_a_choice_of_ones_own_without_its_folder_gets_the_cure(cli):
    assert "FOLDER/feature/mine.yaml and add --config-dir FOLDER" in cli("feature=mine", code=2)
    write_files({"own/feature/mine.yaml": "blocks: [all.rr]\n"})
    assert "Add --config-dir own," in cli("feature=mine", code=2)


def test_a_long_sweep_ends_in_a_short_table(cli, capsys):
    cli(SYNTHETIC)
    (stored,) = Store().search()

    def rows(key, count):
        runs = [
            replace(
                stored,
                params=stored.params | {"feature": feature, key: str(number)},
                metrics=stored.metrics | {"S/f1_capped": number / 100},
            )
            for feature in ("rr", "hos")
            for number in range(count)
        ]
        print_summary(Store(), runs)
        return re.findall(r"^(rr|hos) +(\d+) ", capsys.readouterr().out, re.MULTILINE)

    assert len(rows("jitter", 10)) == 20
    assert rows("jitter", 19) == [("rr", "0"), ("rr", "18"), ("hos", "0"), ("hos", "18")]
    assert [int(seed) for _, seed in rows("seed", 19)] == [18, 18, 17, 17, 16, 16, 15, 15, 14, 14]


def test_the_time_left_follows_the_pace():
    assert _time_left(60, 0.25) == "About 3 min left. "
    assert _time_left(30, 0.5) == "About 30 s left. "
    assert _time_left(1, 0.5) == _time_left(60, 0.01) == ""
