from datetime import datetime, timedelta, timezone

import comtrade
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from faultcli.records import Channel, read_record, write_comtrade

START = datetime(2024, 5, 6, 7, 8, 9, 123456)
RANDOM = np.random.default_rng(1)
WAVES, BITS = RANDOM.normal(0, 100, (2, 50)), RANDOM.random((19, 50)) > 0.5
ANALOG = [Channel("VA", "kV", WAVES[0], "A"), Channel("IA", "A", WAVES[1], "A", "OAK")]
KINDS = ["ASCII", "BINARY", "BINARY32", "FLOAT32"]


@pytest.mark.parametrize("kind", KINDS)
def test_both_readers_agree_with_what_was_written(tmp_path, kind):
    status = {f"S{k}": bits for k, bits in enumerate(BITS)}
    fields = {"frequency": 60, "rate": 1920, "station": "ELM", "start": START, "trigger_s": 0.01}
    path = write_comtrade(tmp_path / "r.cfg", ANALOG, status=status, data_type=kind, **fields)
    ours, theirs = read_record(path), comtrade.load(path, use_double_precision=True)
    assert ours.start == theirs.start_timestamp == START and ours.warnings == ()
    assert (ours.station, ours.trigger_s, ours.analog[1].circuit) == ("ELM", 0.01, "OAK")
    assert_allclose(ours.time, theirs.time)
    for k, factor in enumerate((1000, 1)):
        assert_allclose(ours.values(k) / factor, theirs.analog[k])
        assert_allclose(ours.values(k) / factor, WAVES[k], atol=0.01)
    assert_array_equal([ours.states(k) for k in range(19)], BITS)
    assert_array_equal(theirs.status, BITS)


@pytest.mark.parametrize("kind", KINDS)
def test_uneven_times_missing_values_and_a_zone(tmp_path, kind):
    time, start = [0, 0.001, 0.0025, 9000], START.replace(tzinfo=timezone(-timedelta(hours=3.5)))
    channels = [Channel("IA, east", "A", [1, np.nan, -1, 0]), Channel("IB", "A", [0] * 4)]
    record = read_record(write_comtrade(tmp_path / "r", channels, frequency=50, time=time, start=start, data_type=kind))
    assert_allclose(record.time, time)
    assert_allclose(record.values(0), [1, np.nan, -1, 0])
    assert (record.start, record.utc_offset_s) == (START, -12600)


@pytest.mark.parametrize("fields", [{}, {"rate": 0}, {"time": [0, 1]}, {"rate": 1, "status": {"S": [1]}}])
def test_wrong_calls(tmp_path, fields):
    with pytest.raises(ValueError, match="give"):
        write_comtrade(tmp_path / "r.cfg", ANALOG, frequency=50, **fields)
