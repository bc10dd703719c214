from helpers import SYNTHETIC

import ecgbench


def test_data_lists_beats_per_class_and_record(cli):
    rows = {line.split()[0]: line.split() for line in cli("data", "synthetic").splitlines() if line}
    scored = ecgbench.run(SYNTHETIC, classes=5).confusion.sum(axis=1)
    assert rows["DS2"][1:6] == [str(count) for count in scored]
    assert rows["syn01b"][1] == "syn01"
