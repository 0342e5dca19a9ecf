import math
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from records.makers import IA, VA, ascii_dat, binary_dat, cfg_text, pair, rows

from faultcli.records import RecordError, read_record


def check(record):
    assert_allclose(record.values(0), [1, 21, 41, 61])
    assert_allclose(record.values(1), [0, -500, -1000, -1500])
    assert_allclose(record.time, [0, 0.001, 0.002, 0.003])
    assert_array_equal(record.states(0), [False, False, True, True])


def warned(record, words):
    return any(words in warning for warning in record.warnings)


@pytest.mark.parametrize(("kind", "code"), [("ASCII", ""), ("BINARY", "h"), ("binary32 ", "i"), ("FLOAT32", "f")])
def test_data_types(tmp_path, kind, code):
    path = pair(tmp_path, binary_dat(code=code) if code else None, kind=kind)
    record = read_record(path)
    check(record)
    assert (record.path, record.station, record.device, record.frequency) == (str(path), "SUB", "DFR", 50)
    assert [(one.name, one.unit, one.ratio) for one in record.analog] == [("IA", "A", 120), ("VA", "V", 2000)]
    assert record.status == ("TRIP",) and record.warnings == ()


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace("\r\n", "\n"),
        lambda text: text.replace("\r\n", "\r"),
        lambda text: text.replace("\r\n", "\r\r\n"),
        lambda text: text.replace("\r\n", "\r\n\r\n"),
        lambda text: text.replace("\r\n", ",,\r\n"),
        lambda text: text.replace(",", " , "),
        lambda text: text.replace(",", ";").replace(".", ","),
        lambda text: text.replace(",", "\t"),
        lambda text: text.rstrip() + " \x1a\x1a\x00",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_as_editors_save_them(tmp_path, change, encoding):
    dat, cfg = (change(text).encode(encoding) for text in (ascii_dat().decode(), cfg_text()))
    check(read_record(pair(tmp_path, dat, cfg=cfg)))


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("SUB,DFR", ("SUB", "DFR")),
        ("SUB,DFR,", ("SUB", "DFR")),
        (",,2001", ("", "")),
        ("Oak, north,DFR,1997", ("Oak, north", "DFR")),
        ('"Oak","DFR, main",2013', ("Oak", "DFR, main")),
        ("\x1b[31mSUB\x1b]0;title\x07,D\x08FR,1999", ("SUB", "DFR")),
    ],
)
def test_first_line(tmp_path, first, expected):
    record = read_record(pair(tmp_path, first=first))
    assert (record.station, record.device) == expected


@pytest.mark.parametrize(
    ("line", "name", "factor"),
    [
        ("1,IA, line 2, east,A,,A,2,1,0,-32767,32767,600,5,P", "IA, line 2, east", 1),
        ("1,IA,,,A,2,1,,,,,,", "IA", 1),
        ("1,IA,A,,A,2,1,0,-32767,32767", "IA", 1),
        ("1,IA,A,,,2,1,0,-32767,32767,1,1,P", "IA", 1),
        ("1,IA,A,,V,2,1,0,-32767,32767,1,1,P", "IA", 1),
        ("1,IA,A,,kA,0.2D+01,+1,0,-32767,32767,600,5,p", "IA", 1000),
        ("1,IA,A,,mA,2,1,0,-32767,32767,600,5,s", "IA", 0.12),
        ("1,IA,A,,Amps,2,1,0,-32767,32767,600,5,S", "IA", 120),
        ("1,IA,A,,кА,2,1,0,-32767,32767,600,5,P", "IA", 1000),
        ("1,UA,A,,В/кВ,2,1,0,-32767,32767,220,100,S", "UA", 2200),
        ("1,UA,A,,V,2,1,0,-32767,32767,110,100,S", "UA", 1100),
        ("1,UA,A,,V,2,1,0,-32767,32767,480,120,S", "UA", 4),
    ],
)
def test_channel_lines(tmp_path, line, name, factor):
    record = read_record(pair(tmp_path, analog=(line, VA)))
    assert (record.analog[0].name, record.analog[0].unit) == (name, "A" if name[0] == "I" else "V")
    assert_allclose(record.values(0), factor * np.array([1, 21, 41, 61]))


def test_skew_and_step(tmp_path):
    channel = read_record(pair(tmp_path, analog=(IA.replace(",1,0,", ",1,25,"), VA))).analog[0]
    assert (channel.skew_s, channel.step) == (pytest.approx(25e-6), 2)


@pytest.mark.parametrize("ending", [",1,1,S", ""])
def test_secondary_values_without_a_ratio_are_marked(tmp_path, ending):
    analog = [f"1,{name},A,,{unit},1,0,0,-99,99{ending}" for name, unit in (("IA", "A"), ("VA", "V"))]
    record = read_record(pair(tmp_path, analog=analog))
    assert not any(one.primary for one in record.analog) and warned(record, "secondary")


@pytest.mark.parametrize(
    ("first", "start", "expected"),
    [
        ("S,D,1999", "03/02/2021,10:20:30.25", datetime(2021, 2, 3, 10, 20, 30, 250000)),
        ("S,D", "03/02/98,10:20:30", datetime(1998, 3, 2, 10, 20, 30)),
        ("S,D,1999", "02/23/21, 1:02:03.000004999", datetime(2021, 2, 23, 1, 2, 3, 4)),
        ("S,D", "23.02.2021,10:20:30", datetime(2021, 2, 23, 10, 20, 30)),
        ("S,D,2013", "2021-02-03T10:20:30.5", datetime(2021, 2, 3, 10, 20, 30, 500000)),
        ("S,D", "03-Feb-21,01:20:30 PM", datetime(2021, 2, 3, 13, 20, 30)),
        ("S,D,1999", "31/12/2016,23:59:60", datetime(2017, 1, 1)),
        ("S,D,1999", "09/44/2021,10:20:30", None),
        ("S,D,1999", ",", None),
    ],
)
def test_dates(tmp_path, first, start, expected):
    record = read_record(pair(tmp_path, first=first, start=start))
    assert record.start == expected
    assert warned(record, "not a date") == (expected is None)


@pytest.mark.parametrize(("code", "offset"), [("-5h30,x", -19800), ("+9,+9", 32400), ("0,0h0", 0), ("NA,NA", None)])
def test_time_zone(tmp_path, code, offset):
    assert read_record(pair(tmp_path, first="S,D,2013", tail=("1", code, "0,0"))).utc_offset_s == offset


def test_time_zone_in_a_standard_file_name(tmp_path):
    assert read_record(pair(tmp_path, name="210203,102030250,-3,SUB,DFR")).utc_offset_s == -10800


def test_trigger_outside_the_record_is_dropped(tmp_path):
    assert read_record(pair(tmp_path, trigger="03/02/2021,10:20:30.252")).trigger_s == pytest.approx(0.002)
    assert read_record(pair(tmp_path, trigger="01/01/1970,00:00:00.000")).trigger_s is None


@pytest.mark.parametrize("frequency", ["", "0", "0.000"])
def test_no_frequency(tmp_path, frequency):
    record = read_record(pair(tmp_path, frequency=frequency))
    assert record.frequency is None
    check(record)


STEADY = [1000 * k for k in range(20)]


@pytest.mark.parametrize(
    ("fields", "stamps", "milliseconds"),
    [
        ({"rates": ("2", "1000,2", "100,4")}, [0] * 4, [0, 1, 11, 21]),
        ({"rates": ("2", "1000,3", "100,1")}, [0] * 4, [0, 1, 2, 12]),
        ({"rates": ("0", "0,3"), "first": "S,D,1997", "tail": ("0.25",)}, [400, 4400, 12400], [0, 1, 3]),
        ({"rates": ("0", "0,3"), "start": "03/02/2021,10:20:30.000000000"}, [0, 10**7, 2 * 10**7], [0, 10, 20]),
        ({"rates": ("0",)}, [2**32 - 1500, 2**32 - 500, 500, 1500], [0, 1, 2, 3]),
        ({"rates": ("0", "1000,3")}, [0] * 3, [0, 1, 2]),
        ({"rates": ("1", "1000,3")}, [2**32 - 1] * 3, [0, 1, 2]),
        ({"rates": ("1", "1000,3")}, [0, 1, 2], [0, 1, 2]),
        ({"rates": ("1", "1000,20")}, [(t + 60000) % 65536 for t in STEADY], range(20)),
        ({"rates": ("1", "1000,21")}, [*STEADY, 5_000_000], [*range(20), 5000]),
        ({"rates": ("1", "1000,22")}, [*STEADY, 9_000_000, 21000], range(22)),
    ],
)
def test_time(tmp_path, fields, stamps, milliseconds):
    record = read_record(pair(tmp_path, binary_dat(rows(stamps)), kind="BINARY", **fields))
    assert_allclose(record.time * 1000, list(milliseconds))
    assert record.splices == ()


def test_timestamps_that_restart_mark_a_splice(tmp_path):
    record = read_record(pair(tmp_path, ascii_dat(rows(STEADY * 2)), rates=("2", "1000,20", "1000,40")))
    assert record.splices == (20,) and warned(record, "backwards") and (np.diff(record.time) > 0).all()


def test_absent_rows_stay_a_gap(tmp_path):
    table = rows([""] * 20)
    record = read_record(pair(tmp_path, ascii_dat(table[:10] + table[15:]), rates=("1", "1000,20")))
    assert_allclose(record.time[9:11], [0.009, 0.015])


@pytest.mark.parametrize(
    ("kind", "code", "mark"),
    [
        ("ASCII", "", 99999),
        ("ASCII", "", ""),
        ("ASCII", "", "-1.#IND"),
        ("BINARY", "h", -32768),
        ("BINARY32", "i", -(2**31)),
        ("FLOAT32", "f", math.nan),
    ],
)
def test_missing_values(tmp_path, kind, code, mark):
    table = rows(ia=[0, mark, -1, 3])
    record = read_record(pair(tmp_path, binary_dat(table, code) if code else ascii_dat(table), kind=kind))
    assert_allclose(record.values(0), [1, np.nan, -1, 7])


@pytest.mark.parametrize(
    ("low", "high", "counts", "expected"),
    [(-32768, 32767, [0, -31000, -32768, -31000], -32768), (0, 65535, [32000, 32700, -32700, -32000], 32836)],
)
def test_clipped_and_unsigned_counts(tmp_path, low, high, counts, expected):
    analog = (f"1,IA,A,,A,1,0,0,{low},{high},1,1,P", VA)
    assert (
        read_record(pair(tmp_path, binary_dat(rows(ia=counts)), kind="BINARY", analog=analog)).values(0)[2] == expected
    )


@pytest.mark.parametrize("padding", [b"\x1a" * 100, b"\x00" * 100, b"\xff" * 28, b"abc"])
def test_padding(tmp_path, padding):
    record = read_record(pair(tmp_path, binary_dat() + padding, kind="BINARY"))
    check(record)
    assert record.warnings == ()


@pytest.mark.parametrize("kind", ["ASCII", "BINARY"])
@pytest.mark.parametrize("declared", [3, 900])
def test_more_or_fewer_rows_than_declared(tmp_path, kind, declared):
    record = read_record(pair(tmp_path, kind=kind, rates=("1", f"1000,{declared}")))
    check(record)
    assert warned(record, f"4 samples where {declared} are declared")


def test_last_row_cut_short(tmp_path):
    record = read_record(pair(tmp_path, ascii_dat() + b"5,4000,4"))
    check(record)
    assert warned(record, "line 5")


@pytest.mark.parametrize(
    "dat",
    [
        b"n,t,IA,VA,TRIP\n" + ascii_dat(),
        ascii_dat().replace(b",", b"  "),
        "".join(f"{n},{t},{i},\n{v},{d}\n" for n, t, i, v, d in rows()).encode(),
    ],
)
def test_titles_spaces_and_wrapped_rows(tmp_path, dat):
    check(read_record(pair(tmp_path, dat)))


@pytest.mark.parametrize(("kind", "dat"), [("ASCII", binary_dat()), ("BINARY", ascii_dat())])
def test_mislabelled_data(tmp_path, kind, dat):
    record = read_record(pair(tmp_path, dat, kind=kind))
    check(record)
    assert warned(record, f"though declared {kind}")


LONG = binary_dat(rows(STEADY))


@pytest.mark.parametrize(
    ("dat", "fields", "message"),
    [
        (b"", {}, r"r\.dat: the data is empty"),
        (None, {"cfg": ""}, r"r\.cfg: the file is empty"),
        (None, {"cfg": "[flake8]\nmax = 3\n"}, "not a COMTRADE configuration"),
        (None, {"cfg": "%PDF-1.4"}, "PDF"),
        (None, {"cfg": cfg_text()[:70]}, "ends at line 4"),
        (None, {"cfg": cfg_text()[:-14]}, "before its dates and data type"),
        (None, {"cfg": cfg_text().replace("3,2A,1D", "2,1A,1D")}, "line 2: 1 analog"),
        (None, {"cfg": cfg_text().replace("3,2A,1D", "2,2A,0D")}, "line 5: expected the line frequency"),
        (None, {"cfg": cfg_text().replace("3,2A,1D", "9,999999999A,1D")}, "channels is over the limit"),
        (None, {"analog": (IA, VA.replace("0.5", "half"))}, "line 4: the multiplier of 'VA' is 'half'"),
        (None, {"analog": (IA, VA.replace("0.5", "0,5"))}, "line 4: .*commas"),
        (None, {"analog": (IA, VA.replace("kV,", ""))}, "line 4: a field of 'VA' is missing"),
        (None, {"analog": (IA, VA.replace("2000,1,P", '"2,000",1,S'))}, "line 4: the primary rating"),
        (b"first" + ascii_dat(), {}, "line 1, value 1"),
        (None, {"kind": "XML"}, "line 11: the data type"),
        (None, {"rates": ("1", "fast,4")}, "line 8: expected a sample rate"),
        (None, {"rates": ("1", "1000,99999999999")}, "samples is over the limit"),
        (ascii_dat(rows([0] * 4)), {"rates": ("0", "0,4")}, "timestamps do not advance"),
        (ascii_dat(rows(ia=[0, "1O", 2, 3])), {}, r"r\.dat, line 2, value 3: '1O'"),
        (ascii_dat(rows(ia=[0, "1,5", 2, 3])), {}, "line 2: 6 values"),
        (binary_dat(code="i"), {"kind": "BINARY"}, "BINARY32 or FLOAT32"),
        (LONG[:75] + LONG[76:], {"kind": "BINARY", "rates": ("1", "1000,20")}, "stop counting after sample 6"),
    ],
)
def test_errors_name_the_place(tmp_path, dat, fields, message):
    with pytest.raises(RecordError, match=message):
        read_record(pair(tmp_path, dat, **fields))
