# A utility's 34.5 kV line with a wind farm, and a 4.8 kV spur with a small generator: scenarios G1, G2 and G3 of
# K. W. Min, "Applications of Impedance-based Fault Locating Methods in Power Systems", UT Austin, 2014: tables 5.2 to 5.4.
#
# The thesis gives no source or transformer impedances. Each generator's `pu` and `angle` give its output of table 5.4.
frequency: 60
length_unit: mi

lines:
  - {name: section-1a, from: AT, to: ATLOAD, length: 1.12, z1: 0.4379+0.6621j, z0: 0.7216+3.1595j}
  - {name: section-1b, from: ATLOAD, to: OV, length: 6.3, z1: 0.8001+0.8119j, z0: 1.0600+2.9353j}
  - {from: OV, to: R173, length: 0.2, z1: 0.8826+0.8676j, z0: 1.1562+3.1030j}
  - name: section-2
    from: R173
    to: WF
    sections:
      - {length: 6.1, z1: 0.8826+0.8676j, z0: 1.1562+3.1030j}
      - {length: 0.1, z1: 0.977+0.9610j, z0: 1.280+3.4340j}
  - {name: section-3, from: OV48, to: BOX, length: 4, z1: 0.9927+1.1478j, z0: 0.9927+1.1478j}

transformers:  # its size and impedance are assumed
  - {mva: 2.5, z: 0.006+0.06j, vector_group: Dd0, windings: [{bus: OV, kv: 34.5}, {bus: OV48, kv: 4.8}]}

sources:
  # Assumed from the ground fault currents of up to 2 kA that the thesis reports at R55.
  - {name: grid, bus: AT, kv: 34.5, z1: 1+9.3j, z0: 1+9.3j, pu: 1.05}
  # Assumed: 0.25 per unit on 7.5 MVA with its delta-delta transformer.
  - {name: wind-farm, bus: WF, kv: 34.5, kind: scig, z1: 2+40j, pu: 0.9361, angle: 18.50}
  # Assumed from the fault currents of up to 350 A that the thesis reports at PQ48B.
  - {name: box-farm, bus: BOX, kv: 4.8, kind: synchronous, z1: 0.5+5.8j, pu: 0.9816, angle: 12.97}

loads:  # in delta, as the 4.8 kV circuits are ungrounded; we assume the same at AT
  - {bus: AT, kw: 4563.5, kvar: 2206.7, connection: delta}
  - {bus: ATLOAD, kw: 2035.9, kvar: 1299.2, connection: delta}
  - {bus: OV48, kw: 1398.5, kvar: 561.1, connection: delta}
  - {bus: WF, kw: 1727.4, kvar: 965.9, connection: delta}

recorders:
  - {station: R55, bus: AT, line: section-1a}
  - {station: R122, bus: OV, line: section-1b}
  - {station: R173, bus: R173, line: section-2}
  - {station: PQ48V, bus: OV48, line: section-3}
  - {station: PQ48B, bus: BOX, line: section-3}
