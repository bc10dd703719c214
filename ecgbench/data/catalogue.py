"""The PhysioNet databases known by name."""

from collections.abc import Sequence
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

# The records of the QT Database that have reference beats, and are no excerpts of MIT-BIH or SVDB.
_QTDB_HALF = (
    "sel14157", "sel15814", "sel16272", "sel16420", "sel16539", "sel16786", "sel17152", "sel301",
    "sel306", "sel308", "sele0104", "sele0107", "sele0111", "sele0114", "sele0121", "sele0122",
    "sele0129", "sele0133", "sele0136", "sele0170", "sele0210", "sele0303", "sele0406", "sele0411",
    "sele0603", "sele0606", "sele0609", "sele0704",
)  # fmt: skip
_QTDB_REST = (
    "sel14046", "sel14172", "sel16265", "sel16273", "sel16483", "sel16773", "sel16795", "sel17453",
    "sel302", "sel307", "sel310", "sele0106", "sele0110", "sele0112", "sele0116", "sele0124",
    "sele0126", "sele0166", "sele0203", "sele0211", "sele0405", "sele0409", "sele0509", "sele0604",
    "sele0607", "sele0612",
)  # fmt: skip
# Its records that are of another record's patient, as the European ST-T Database states.
QTDB_SAME_PATIENT = {"sele0122": "sele0121", "sele0126": "sele0124", "sele0133": "sele0129"}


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
    "qtdb": Database("qtdb", tuple(sorted(_QTDB_HALF + _QTDB_REST)), None),
}
# Named parts of a database: MIT-BIH's two sides, SVDB's 1st, 3rd, … and 2nd, 4th, … record, and the
# half of the QT Database that is for development.
SUBSETS = {
    "mitdb-ds1": replace(DATABASES["mitdb"], records=DS1),
    "mitdb-ds2": replace(DATABASES["mitdb"], records=DS2),
    "svdb-half": replace(DATABASES["svdb"], records=DATABASES["svdb"].records[0::2]),
    "svdb-other-half": replace(DATABASES["svdb"], records=DATABASES["svdb"].records[1::2]),
    "qtdb-half": replace(DATABASES["qtdb"], records=_QTDB_HALF),
}
# The records on which the benchmark tests.
TEST_RECORDS = frozenset(DS2 + DATABASES["svdb"].records)
NOISE = Database(
    "nstdb",
    ("bw", "ma", "em"),
    "b76bd98c5111439fcfff2f410afd70d64e79f072049c45b5a9916a3044fdb84f",
    ("hea", "dat"),
)


def further_database(in_use: Sequence[str]) -> str:
    """Name a database to test on besides these datasets, or else return "FOLDER".

    DS2 and SVDB are the benchmark's test patients. So SVDB is named only if DS2 is in use already.
    """
    candidates = ["qtdb-half", "incartdb"]
    if "mitdb" in in_use or "mitdb-ds2" in in_use:
        candidates.insert(0, "svdb")
    databases_in_use = {SUBSETS[name].name if name in SUBSETS else name for name in in_use}
    for name in candidates:
        if (SUBSETS | DATABASES)[name].name not in databases_in_use:
            return name
    return "FOLDER"
