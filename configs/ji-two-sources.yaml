# A 230 kV line between two grids.
# C. Ji, "Impedance-based Fault Location Methods for Transmission Line Connecting Wind Farm Plants", Clemson, 2012:
# table 2.2.
#
# The thesis prints three different line impedances; this is the one in its program (appendix B).
# It gives no voltages or angles for the sources, so no power flows before the fault.
frequency: 60
length_unit: km

lines:
  - {from: S, to: R, length: 50, z1: 0.025+0.15j, z0: 0.075+0.45j}

sources:
  - {name: grid, bus: S, kv: 230, z1: 10@85, z0: 15@85}
  - {name: far-grid, bus: R, kv: 230, z1: 5@80, z0: 7.5@80}

recorders:
  - {station: S, bus: S, line: S-R}
  - {station: R, bus: R, line: S-R}
