"""Whatever is done to a record's samples, the answer is a result and never a failure. Seeded."""

import io
import json
from dataclasses import replace

import numpy as np
import pytest
from transients import model, record, tripped, with_changes

from faultcli import locate, read_record, reports

SCENES = (tripped("AG", 3), tripped("ABC", 1), with_changes(tripped("BC"), (0.17, "close", "G"), seconds=0.24))


def spoiled(whole, rng):
    time, values = whole.time, np.array([whole.values(k) for k in range(6)])
    for _ in range(rng.integers(1, 4)):
        rows, (start, stop) = rng.random(6) < 0.5, np.sort(rng.integers(0, len(time) + 1, 2))
        match rng.integers(8):
            case 0:
                values[rows, start:stop] = np.nan
            case 1:
                values[rows, start:stop] = 0
            case 2:
                values[rows] *= rng.choice([0, -1, 1e-9, 1e9])
            case 3:
                time, values = time[start : stop + 1], values[:, start : stop + 1]
            case 4:
                every = rng.integers(2, 24)
                time, values = time[::every], values[:, ::every]
            case 5:
                kept = np.r_[:start, stop : len(time)]
                time, values = time[kept], values[:, kept]
            case 6:
                values[rows] += rng.normal(0, 3000, values[rows].shape)
            case 7:
                values = values[rng.permutation(6)]
    if not len(time):
        return whole
    return replace(whole, time=time - time[0], values=lambda k: values[k].copy())


@pytest.fixture(scope="module")
def pairs(tmp_path_factory):
    folders = [tmp_path_factory.mktemp("records") for _ in SCENES]
    return [[read_record(record(f, scene, bus)) for bus in "GH"] for f, scene in zip(folders, SCENES, strict=True)]


def check(pairs, seed):
    rng = np.random.default_rng(seed)
    near, far = pairs[seed % len(pairs)]
    records = [spoiled(near, rng), spoiled(far, rng) if rng.random() < 0.5 else far][: rng.integers(1, 3)]
    removal = str(rng.choice(["fit", "fit", "median", "dft"]))
    events = locate(records, model(), same_event=bool(rng.integers(2)), dc_removal=removal)
    assert [event.message for event in events if event.status == "error"] == [], seed
    for name in ("table", "csv", "json"):
        reports.write(events, name, stream := io.StringIO())
    assert len(json.loads(stream.getvalue())["events"]) == len(events)
    return events


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_no_spoiled_record_fails(pairs, first):
    for seed in range(first, first + 50):
        check(pairs, seed)
