import pytest

from faultcli.model import ModelError, document, load_model, parse_model

Z = "length: 10, z1: 0.1+0.8j, z0: 0.4+2j"
LINE = f"lines:\n- {{name: L, from: A, to: B, {Z}}}\n"
SOURCE = "sources:\n- {bus: A, kv: 138, z1: 5@85}\n"
WINDINGS = "windings: [{bus: B, kv: 138}, {bus: C, kv: 13.8}]"


def mistakes(text):
    with pytest.raises(ModelError) as caught:
        parse_model(text, "m.yaml")
    return str(caught.value).splitlines()


def test_all_are_reported_together_in_order():
    text = f"""\
frequncy: 60
line_types:
  drake: {{z1: 0.1+0.8j, z0: big}}
lines:
- {{name: L, from: ALDER, to: BIRCH, length: 3, type: drak}}
- {{name: M, from: BIRCH, to: CEDAR, {Z}, length: 4}}
recorders:
- {{bus: Alder, line: N}}
"""
    assert mistakes(text) == [
        "m.yaml has 6 mistakes:",
        "m.yaml:1: unknown key 'frequncy'; did you mean 'frequency'?",
        "m.yaml:3: line_types[drake].z0: 'big' is not an impedance; write it as 0.12+0.8j, or as 10@85 in degrees",
        "m.yaml:5: lines[L].type: there is no line type 'drak'; did you mean 'drake'?",
        "m.yaml:6: 'length' is given twice, first on line 6; keep one",
        "m.yaml:8: recorders[1].bus: there is no bus 'Alder'; did you mean 'ALDER'?",
        "m.yaml:8: recorders[1].line: there is no line 'N'; choose from 'L', 'M'",
    ]


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        ("frequency: 60", 1, "needs `lines`"),
        ("version: 2\nwires: []", 1, "upgrade faultloc"),
        (LINE + "\t- x", 3, "not tabs"),
        (LINE + "---\n" + LINE, 4, "second YAML document"),
        (LINE + "frequency: !!python/name:os.sep x", 3, "tag"),
        (LINE + "frequency: \x1b[2J", 3, r"'\x1b' is not allowed"),
        (LINE + "recorders: [{bus: A, file: *.cfg}]", 3, "quotes"),
        (LINE + "a: &a [*a]", 3, "no finished anchor"),
        (LINE.replace("10", "10,5"), 2, "use a point"),
        (LINE.replace("length: 10", "length:10"), 2, "space after the colon"),
        (LINE.replace("10", "-1"), 2, "above 0"),
        (LINE.replace("10", ".nan"), 2, "length"),
        (LINE.replace("10", "10 km"), 2, "needs `length_unit`"),
        ("length_unit: leagues\n" + LINE.replace("10", "10 km"), 1, "choose from 'km'"),
        (LINE.replace("length: 10, ", ""), 2, "needs `length`"),
        (LINE.replace("0.1+0.8j", "0.8"), 2, "no reactance"),
        (LINE.replace("0.1+0.8j", "0.1-0.8j"), 2, "from 0 to 90"),
        (LINE.replace(", z0: 0.4+2j", ""), 2, "needs `z0`"),
        (LINE.replace("}", ", z1_total: 8j}"), 2, "together with `z1`"),
        (LINE.replace("z0", "z0_secondary"), 2, "needs `ct_ratio` and `vt_ratio`"),
        (LINE.replace("}", ", ct_ratio: 240}"), 2, "applies only"),
        (LINE.replace("to: B", "to: A"), 2, "same bus"),
        (LINE.replace("L,", '"L\\e[2J",'), 2, "control character"),
        ("lines:\n- {from: A, to: B, length: 1, z_abc: [[1+1j]]}", 2, "set `phases`"),
        ("lines:\n- {from: A, to: B, length: 1, phases: AB, z_abc: [[2j, 1j], [0.5j, 2j]]}", 2, "symmetric"),
        (LINE + f"- {{name: L, from: B, to: C, {Z}}}", 3, "already taken on line 2"),
        (LINE + f"- {{name: M, from: B, to: C, {Z}}}\ncouplings: [{{lines: [L, M], z0m: 1j}}]", 4, "both ends"),
        (LINE + f"- {{name: M, from: B, to: A, {Z}}}\ncouplings: [{{lines: [L, M], z0m: 9j}}]", 4, "z0m_total"),
        (LINE + f"- {{name: M, from: B, to: C, {Z}}}\nrecorders: [{{bus: A, line: M}}]", 4, "does not touch bus 'A'"),
        (LINE + "recorders:\n- {bus: A, station: A}\n- {bus: B}", 5, "needs `station`"),
        (LINE + "recorders: [{bus: A, voltages: [VA, VB]}]", 3, "needs 3"),
        (LINE + SOURCE + "recorders: [{bus: B, currents: {A: [a, b, c]}}]", 5, "is at 'A'"),
        (LINE + "series_capacitors: [{line: L, distance: 11, x_ohm: 3}]", 3, "length, 10"),
        (LINE + "sources: [{bus: A, kv: 138}]", 3, "needs `z1`"),
        (LINE + "sources: [{bus: A, kv: 138000, z1: 5j}]", 3, "check its unit"),
        (LINE + "sources: [{bus: A, kv: 138, mva: 9, kind: dfgi}]", 3, "did you mean 'dfig'"),
        (LINE + "sources: [{bus: A, kv: 138, mva: 9, kind: dfig}]", 3, "needs `machine`"),
        (LINE + SOURCE + "- {bus: B, kv: 230, z1: 5j}", 5, "conflicts with the 138 kV of sources[1] on line 4"),
        (LINE + f"- {{from: C, to: D, {Z}}}\n" + SOURCE, 3, "buses 'C', 'D' are joined to no source"),
        (LINE.replace("}", ", phases: B}") + "loads: [{bus: B, kw: 30}]", 3, "can use only B"),
        (LINE + f"transformers: [{{mva: 9, z: 8j, {WINDINGS}}}]", 3, "write 8% as 0.08j"),
        (LINE + f"transformers: [{{mva: 9, z: 0.08j, vector_group: Dyn0, {WINDINGS}}}]", 3, "hour is odd"),
        (LINE + f"transformers: [{{mva: 9, z: 0.08j, vector_group: Dzn0, {WINDINGS}}}]", 3, "zigzag"),
        (LINE.replace("}", ", structures: none.csv}"), 2, "'none.csv' cannot be read"),
    ],
)
def test_one_mistake_gives_one_message_with_its_place(text, row, words):
    (message,) = mistakes(text)
    assert message.startswith(f"m.yaml:{row}: ")
    assert words in message


def test_a_phase_that_nothing_feeds_is_named_where_it_starts():
    laterals = [("C", "D", "B"), ("A", "B", "A"), ("B", "C", "B")]
    text = "lines:\n" + "".join(f"- {{from: {a}, to: {b}, phases: {p}, {Z}}}\n" for a, b, p in laterals)
    (message,) = mistakes(text + SOURCE)
    assert message.startswith("m.yaml:4: lines[3].phases: nothing feeds phase B at bus 'B'")


@pytest.mark.parametrize(
    "rest",
    [
        "}\n",
        "}\n" + SOURCE + "recorders: [{bus: D}]",
        "}\n" + SOURCE + "- {bus: C, kv: 11, z1: 1j}",
        ", in_service: no}\n" + SOURCE,
    ],
)
def test_islands_that_are_valid(rest):
    assert len(parse_model(f"{LINE}- {{from: C, to: D, {Z}{rest}").lines) == 2


def test_aliases_cannot_multiply_without_limit():
    text = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(40))
    assert "aliases" in mistakes(text)[0]


def test_nesting_is_limited():
    assert "nested" in mistakes("lines: " + "[" * 50)[0]
    loop = {}
    loop["lines"] = loop
    assert "nested" in mistakes(loop)[0]


@pytest.mark.parametrize(
    ("data", "words"),
    [(b"", "is empty"), (b"just words", "is not a model"), (b"\x01\0\0\x02" * 9, "not a text"), (b"#" * 2000, "limit")],
)
def test_files_that_are_not_models(tmp_path, monkeypatch, data, words):
    monkeypatch.setattr(document, "MAX_BYTES", 1000)
    (tmp_path / "m.yaml").write_bytes(data)
    with pytest.raises(ModelError, match=rf"m\.yaml: .*{words}"):
        load_model(tmp_path / "m.yaml")


def test_a_folder_is_not_a_model(tmp_path):
    with pytest.raises(ModelError, match="cannot be read"):
        load_model(tmp_path)
