import weakref

import numpy as np
import pytest

from ecgbench.beats import loading
from ecgbench.beats.loading import open_record
from ecgbench.data.record import Lead, Record

SIGNAL = np.random.default_rng(0).normal(size=360 * 100)


def test_a_lead_is_read_once_while_its_record_is_open_and_not_kept_afterwards():
    leads = []

    def read(number):
        leads.append(weakref.ref(lead := Lead("II", SIGNAL, 360)))
        return lead

    with open_record(Record("r", "p", read)) as record:
        with open_record(record) as again:
            again.signal(record.segments[0], 0)
        record.excerpt(0, 9)
        assert len(leads) == 1
    assert record.excerpt(0, 9).tolist() == SIGNAL[:9].tolist()
    assert [lead() for lead in leads] == [None, None]


@pytest.mark.parametrize("rate", [128, 257.5, 360])
def test_segments_tile_the_record_and_have_margins(rate, monkeypatch):
    monkeypatch.setattr(loading, "SEGMENT_SECONDS", 40)
    ramp = np.arange(len(SIGNAL)) / rate  # each sample is its own time
    with open_record(Record("r", "p", lambda _: Lead("II", ramp, rate))) as record:
        assert [i for segment in record.segments for i in segment] == list(range(len(ramp)))
        middle = record.segments[1]
        assert middle.start - record.with_margins(middle).start == pytest.approx(10 * rate, abs=1)
        seconds = (record.signal_start(middle) + 3600) / 360
        assert record.signal(middle, 0)[3600] == pytest.approx(seconds, abs=0.02)
