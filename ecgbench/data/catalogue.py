"""The PhysioNet databases known by name."""

from dataclasses import dataclass, replace

# The division of MIT-BIH by de Chazal, O'Dwyer and Reilly, IEEE TBME 51(7), 2004.
DS1 = (
    "101", "106", "108", "109", "112", "114", "115", "116", "118", "119", "122",
    "124", "201", "203", "205", "207", "208", "209", "215", "220", "223", "230",
)  # fmt: skip
DS2 = (
    "100", "103", "105", "111", "113", "117", "121", "123", "200", "202", "210",
    "212", "213", "214", "219", "221", "222", "228", "231", "232", "233", "234",
)  # fmt: skip
PACED = ("102", "104", "107", "217")
MITDB_RATE = 360.0
ONE_PATIENT = ("201", "202")


@dataclass(frozen=True)
class Database:
    """A database. `checksum` is the SHA-256 of its SHA256SUMS.txt, where that is known."""

    name: str
    records: tuple[str, ...]
    checksum: str | None
    extensions: tuple[str, ...] = ("hea", "dat", "atr")

    @property
    def files(self) -> list[str]:
        """The files that ecgbench needs."""
        return [f"{record}.{ext}" for record in self.records for ext in self.extensions]


DATABASES = {
    "mitdb": Database(
        "mitdb",
        tuple(sorted(DS1 + DS2 + PACED)),
        "b61158a96d5f2ca80edfb354a9a66a6324836c390a84e1966dcee2b907d6be43",
    ),
    "svdb": Database(
        "svdb",
        tuple(str(n) for n in (*range(800, 813), *range(820, 830), *range(840, 895))),
        "59791a754f68ac6889424a22aced4bffc90b6d03389f9f49ae95b6e345be3552",
    ),
    "incartdb": Database("incartdb", tuple(f"I{n:02}" for n in range(1, 76)), None),
}
# Named parts of a database: MIT-BIH's two sides, and SVDB's 1st, 3rd, … and 2nd, 4th, … record.
SUBSETS = {
    "mitdb-ds1": replace(DATABASES["mitdb"], records=DS1),
    "mitdb-ds2": replace(DATABASES["mitdb"], records=DS2),
    "svdb-half": replace(DATABASES["svdb"], records=DATABASES["svdb"].records[0::2]),
    "svdb-other-half": replace(DATABASES["svdb"], records=DATABASES["svdb"].records[1::2]),
}
NOISE = Database(
    "nstdb",
    ("bw", "ma", "em"),
    "b76bd98c5111439fcfff2f410afd70d64e79f072049c45b5a9916a3044fdb84f",
    ("hea", "dat"),
)
