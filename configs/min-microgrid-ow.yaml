# Part of min-utility.yaml running as an island: scenarios OW1 and OW2 of
# K. W. Min, "Applications of Impedance-based Fault Locating Methods in Power Systems", UT Austin, 2014: tables 5.10 to 5.14.
#
# The generator's `pu` and `angle` give its published output at rated voltage on the 4.8 kV bus. Storage is an
# inverter for its power and a capacitor for its vars; the thesis drops it at the fault, and so does `make reproduce`.
frequency: 60
length_unit: mi

lines:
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
  # Assumed from the fault currents of up to 350 A that the thesis reports at PQ48B.
  - {name: box-farm, bus: BOX, kv: 4.8, kind: synchronous, z1: 0.5+5.8j, pu: 1.0203, angle: 11.56}
  - {name: storage-OV48, bus: OV48, kv: 4.8, kind: inverter, mva: 0.3391}
  - {name: storage-WF, bus: WF, kv: 34.5, kind: inverter, mva: 0.8634}

capacitors:
  - {bus: OV48, kvar: 461.1, connection: delta}
  - {bus: WF, kvar: 495.0, connection: delta}

loads:
  - {bus: OV48, kw: 702.0, kvar: 281.8, connection: delta}
  - {bus: WF, kw: 881.9, kvar: 493.7, connection: delta}

recorders:
  - {station: R173, bus: R173, line: section-2}
  - {station: PQ48B, bus: BOX, line: section-3}
