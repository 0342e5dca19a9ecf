# Part of min-utility.yaml running as an island: scenario O1 of
# K. W. Min, "Applications of Impedance-based Fault Locating Methods in Power Systems", UT Austin, 2014: tables 5.10 to 5.14.
#
# The generator's `pu` and `angle` give its published output at rated voltage on the 4.8 kV bus. Storage is an
# inverter for its power and a capacitor for its vars; the thesis drops it at the fault, and so does `make reproduce`.
frequency: 60
length_unit: mi

lines:
  - {name: section-3, from: OV48, to: BOX, length: 4, z1: 0.9927+1.1478j, z0: 0.9927+1.1478j}

sources:
  # Assumed from the fault currents of up to 350 A that the thesis reports at PQ48B.
  - {name: box-farm, bus: BOX, kv: 4.8, kind: synchronous, z1: 0.5+5.8j, pu: 1.0203, angle: 11.56}
  - {name: storage-OV48, bus: OV48, kv: 4.8, kind: inverter, mva: 0.3208}

capacitors:
  - {bus: OV48, kvar: 462.4, connection: delta}

loads:
  - {bus: OV48, kw: 702.0, kvar: 281.8, connection: delta}

recorders:
  - {station: PQ48B, bus: BOX, line: section-3}
