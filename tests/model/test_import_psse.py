import cmath
import math

import pytest
from model.psse_cases import raw, seq

from faultcli.model import ModelError, import_case, parse_model

OHMS = 400  # 200 kV on 100 MVA


@pytest.fixture
def imported(tmp_path):
    def imported(raw_text, seq_text=None, **options):
        (tmp_path / "case.raw").write_text(raw_text)
        if seq_text:
            (tmp_path / "case.seq").write_text(seq_text)
        text, notes = import_case([tmp_path / "case.raw"], **options)
        return parse_model(text), "\n".join(notes)

    return imported


@pytest.fixture(params=[33, 34, 35])
def case(request, imported):
    return imported(raw(request.param), seq(request.param), length_unit="km")


def test_lines(case):
    model, _ = case
    first, second = model.line["1-2"], model.line["2-1-2"]
    assert (model.frequency, model.length_unit, first.length, first.percent, second.percent) == (
        50,
        "km",
        50,
        False,
        True,
    )
    assert (first.z1, first.z0) == pytest.approx((4 + 40j, 12 + 120j))
    assert model.couplings[0].z0m * 50 == pytest.approx((0.02 + 0.15j) * OHMS)
    assert not model.line["2-6"].in_service
    assert model.branches[0].z1 == pytest.approx(-0.02j * OHMS)
    assert not any(switch.in_service for switch in model.branches[1:])


def test_transformers(case):
    unit, auto = case[0].transformers
    assert (unit.mva, *unit.z, *unit.z0) == pytest.approx((200, 0.003 + 0.099955j, 0.09j), abs=1e-6)
    high, low = unit.windings
    assert (high.connection, high.z_ground, high.tap[0], low.connection, low.lag_degrees) == (
        "wye",
        4,
        1.05,
        "delta",
        -30,
    )
    assert auto.z == pytest.approx((0.08j, 0.25j, 0.15j))
    assert auto.z0 == pytest.approx((0.07j, 0.22j, 0.13j))
    assert [(w.connection, w.lag_degrees) for w in auto.windings] == [("wye", 0), ("wye", 0), ("delta", -30)]


def test_sources_loads_and_shunts(case):
    model, _ = case
    unit = model.sources[1]
    assert (unit.z1, unit.z2, unit.z0) == pytest.approx((0.4j, 0.44j, 15 + 0.2j))
    assert (unit.pu, unit.angle) == pytest.approx((math.hypot(1, 0.1), 30 + math.degrees(math.atan(0.1))))
    loads = {load.model: (round(sum(load.kw)), round(sum(load.kvar)), load.connection) for load in model.loads}
    assert loads == {"power": (40e3, 15e3, "wye"), "current": (5e3, 1e3, "wye"), "impedance": (10e3, 2e3, "wye")}
    shunts = [(round(sum(shunt.kvar)), shunt.connection, shunt.line) for shunt in model.shunts]
    assert shunts == [(30e3, "wye", None), (-20e3, "wye", "1-2"), (-15e3, "ungrounded-wye", None)]


def test_what_is_lost_is_listed(case):
    for words in ("FACTS data are left out", "1-2 with 2-6", "L6", "match nothing", "z0 = 3 z1", "percent: 2-1-2"):
        assert words in case[1]


def test_without_sequence_data(imported):
    model, notes = imported(raw(33))
    assert "no SEQ file" in notes
    assert "add `length_unit`" in notes
    assert model.line["1-2"].z0 == pytest.approx(12 + 120j)
    assert [winding.connection for winding in model.transformers[0].windings] == ["wye", "delta"]


def test_a_long_lines_equivalent_pi_gives_back_its_constants(imported):
    z, y = 0.01 + 0.12j, 2.5j
    angle = cmath.sqrt(z * y)
    series, shunt = z * cmath.sinh(angle) / angle, y * cmath.tanh(angle / 2) / (angle / 2)
    model, _ = imported(raw(33).replace("1,-2,'1 ',0.01,0.1,0", f"1,2,'1',{series.real},{series.imag},{shunt.imag}"))
    kind = model.line["1-2"].sections[0].type
    assert kind.z1 * 50 == pytest.approx(z * OHMS, rel=1e-3)
    assert (kind.c[0, 0] - kind.c[0, 1]) * 50 * 100 * math.pi * OHMS == pytest.approx(2.5, rel=1e-3)


def test_other_programs_layouts(imported):
    text = seq(33).replace("3,'1',0,0.2,", "3,'1',0,0,0.2,").replace("2,3,3,", "2,3,32,").replace(",113,", ",332,")
    model, notes = imported(raw(33), text)
    assert model.sources[1].z2 == pytest.approx(0.44j)
    assert [[w.connection for w in t.windings] for t in model.transformers] == [
        ["delta", "wye"],
        ["wye", "wye", "delta"],
    ]
    assert "not PSS/E's" in notes


def test_revision_34_without_switching_devices(imported):
    before, after = raw(34).split("1,7,'@1'")
    assert len(imported(before + after.split("0 / END\n", 1)[1])[0].transformers) == 2


def test_one_winding_out_of_service(imported):
    transformer = imported(raw(33).replace("'AUTO',1", "'AUTO',4"))[0].transformers[1]
    assert ([winding.bus for winding in transformer.windings], transformer.z) == (["4", "5"], (0.15j,))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        (raw(33).replace(", 33,", ", 30,"), "raw:1: is of revision 30"),
        (raw(33)[:400], "cut short"),
        (raw(33).replace("2,6,'1'", "2,66,'1'"), r"raw:\d+: bus 66 is not in the bus data"),
        (raw(35).replace(", 35,", ", 33,"), r"raw:\d+: .*revision"),
    ],
    ids=["empty", "old", "cut", "bus", "mislabelled"],
)
def test_mistakes(imported, text, words):
    with pytest.raises(ModelError, match=words):
        imported(text)


def test_other_kinds_of_file():
    with pytest.raises(ModelError, match=r"case\.sav: give one PSS/E \.raw"):
        import_case(["case.sav"])
