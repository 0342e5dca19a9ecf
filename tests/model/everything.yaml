# A model that uses every part of the format.
version: 1
frequency: 60
length_unit: km
buses:
  ISLE: {kv: 33}
conductors:
  shield: {r: 2.4 ohm/km, diameter: 9 mm}
line_types:
  tower: {z1: 0.06+0.4j, z0: 0.25+1.25j, c1: 9, c0: 5.4}
  pair: {z_abc: [[1+2j], [0.1+0.5j, 3+4j]], c_abc: [[8, -2], [-2, 7]]}
  pole:
    geometry:
      earth_resistivity: 250
      transposed: true
      wires:
        - {phase: A, x: -1 m, height: 9 m, conductor: linnet}
        - {phase: B, x: 0, height: 9.5 m, conductor: linnet}
        - {phase: C, x: 1 m, height: 9 m, conductor: linnet}
        - {phase: N, x: 0, height: 7 m, conductor: shield}
lines:
  - {name: one, from: WEST, to: EAST, length: 80, type: tower}
  - name: two
    from: EAST
    to: WEST
    sections:
      - {length: 78, type: tower}
      - {length: 2000 m, z1: 0.01+0.2j, k0: 0.1@-20}
  - {name: trunk, from: SUB, to: N1, length: 3, type: pole}
  - {name: lateral, from: N2, to: N3, length: 1, type: pair, phases: CA}
  - {name: spare, from: N1, to: N9, length: 1, type: pole, in_service: false}
  - {from: ISLE, to: REEF, z1_total: 2+8j, z0_total: 6+25j, c1_total: 200}
couplings:
  - {lines: [one, two], z0m_total: 16+56j}
branches:
  - {name: switch, from: N1, to: N2}
series_capacitors:
  - {line: one, bus: EAST, x_ohm: 12}
capacitors:
  - {bus: N1, kvar: 600, kv: 13.2, connection: ungrounded-wye}
reactors:
  - {bus: WEST, line: one, kvar: 30000, x_neutral_ohm: 400}
transformers:
  - name: T1
    vector_group: YNyn0d11
    mva: 30
    z: [0.1j, 0.16j, 0.05j]
    windings:
      - {bus: EAST, kv: 230}
      - {bus: SUB, kv: 12.47, z_ground: 2, tap: [1, 1.0125, 1.025]}
      - {bus: TERTIARY, kv: 4.16}
sources:
  - {name: grid, bus: WEST, kv: 230, z1: 10@85, z0: 15@80, pu: 1.02, angle: 5}
  - name: farm
    bus: EAST
    kv: 230
    kind: scig
    mva: 100
    x_transformer: 0.15
    machine: {rs: 0.0077, xs: 0.0697, rr: 0.0062, xr: 0.0834, xm: 3.454}
  - {bus: N1, kv: 12.47, kind: inverter, mva: 2}
loads:
  - {bus: N1, kw: 900, kvar: 300, model: power}
  - {bus: N3, kw: 50, phases: AC, connection: delta}
  - {line: lateral, kw: [10, 0, 20], kvar: [1, 0, 2], model: current}
recorders:
  - {station: WEST, bus: WEST, line: one, ct_ratio: "1200:5", vt_ratio: 2000, invert: currents, clock_offset_s: -3600}
  - device: DFR 7
    bus: EAST
    voltages: [VA, VB, VC]
    currents:
      two: [I1, I2, I3]
      farm: [I4, I5, I6]
    breakers: {two: 52A}
    thresholds: {current_a: 150, voltage_percent: 8}
  - {file: isle/*, bus: ISLE}
tolerances: {z0_percent: 20}
