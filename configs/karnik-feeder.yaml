# The IEEE 34-node test feeder, shortened and heavily loaded by N. A. Karnik, "Sensitivity Analysis of
# Impedance-based Fault Location Methods", UT Austin, 2011: tables 2.1, 2.2 and A.1 to A.4.
#
# The thesis leaves the pole layouts, the transformer and the capacitors to the IEEE's data, which are used here.
# It gives no source and no regulator taps: the source is our assumption, and the regulators are left at neutral.
frequency: 60
length_unit: mi

line_types:
  c300:
    geometry:
      wires:
        - {phase: B, x: -4 ft, height: 28 ft, conductor: ACSR 1/0}
        - {phase: A, x: -1.5 ft, height: 28 ft, conductor: ACSR 1/0}
        - {phase: C, x: 3 ft, height: 28 ft, conductor: ACSR 1/0}
        - {phase: N, x: 0 ft, height: 24 ft, conductor: ACSR 1/0}
  c301:
    geometry:
      wires:
        - {phase: B, x: -4 ft, height: 28 ft, conductor: ACSR 2}
        - {phase: A, x: -1.5 ft, height: 28 ft, conductor: ACSR 2}
        - {phase: C, x: 3 ft, height: 28 ft, conductor: ACSR 2}
        - {phase: N, x: 0 ft, height: 24 ft, conductor: ACSR 2}
  c302:
    geometry:
      wires:
        - {phase: A, x: 0.5 ft, height: 29 ft, conductor: ACSR 4}
        - {phase: N, x: 0 ft, height: 24 ft, conductor: ACSR 4}
  c303:
    geometry:
      wires:
        - {phase: B, x: 0.5 ft, height: 29 ft, conductor: ACSR 4}
        - {phase: N, x: 0 ft, height: 24 ft, conductor: ACSR 4}
  c304:
    geometry:
      wires:
        - {phase: B, x: 0.5 ft, height: 29 ft, conductor: ACSR 2}
        - {phase: N, x: 0 ft, height: 24 ft, conductor: ACSR 2}

lines:
  - {from: N800, to: N802, length: 0.49, type: c300}
  - {from: N802, to: N806, length: 0.33, type: c300}
  - {from: N806, to: N808, length: 0.62, type: c300}
  - {from: N808, to: N810, length: 1.10, type: c303, phases: B}
  - {from: N808, to: N812, length: 0.62, type: c300}
  - {from: N812, to: N814, length: 0.62, type: c300}
  - {from: N850, to: N816, length: 0.06, type: c301}
  - {from: N816, to: N818, length: 0.32, type: c302, phases: A}
  - {from: N818, to: N820, length: 1.00, type: c302, phases: A}
  - {from: N820, to: N822, length: 1.00, type: c302, phases: A}
  - {from: N816, to: N824, length: 0.62, type: c301}
  - {from: N824, to: N826, length: 0.57, type: c303, phases: B}
  - {from: N824, to: N828, length: 0.16, type: c301}
  - {from: N828, to: N830, length: 0.62, type: c301}
  - {from: N830, to: N854, length: 0.10, type: c301}
  - {from: N854, to: N856, length: 1.00, type: c303, phases: B}
  - {from: N854, to: N852, length: 0.62, type: c301}
  - {from: N852, to: N832, length: 0.002, type: c301}
  - {from: N888, to: N890, length: 0.62, type: c300}
  - {from: N832, to: N858, length: 0.63, type: c301}
  - {from: N858, to: N864, length: 0.30, type: c303, phases: A}  # its load is on A, though type 303 is B's
  - {from: N858, to: N834, length: 0.62, type: c301}
  - {from: N834, to: N842, length: 0.72, type: c301}
  - {from: N842, to: N844, length: 0.90, type: c301}
  - {from: N844, to: N846, length: 0.90, type: c301}
  - {from: N846, to: N848, length: 0.90, type: c301}
  - {from: N834, to: N860, length: 0.90, type: c301}
  - {from: N860, to: N836, length: 0.90, type: c301}
  - {from: N836, to: N840, length: 0.90, type: c301}
  - {from: N836, to: N862, length: 0.05, type: c301}
  - {from: N862, to: N838, length: 0.92, type: c304, phases: B}

branches:
  - {from: N814, to: N850}  # the first regulator, of no length

transformers:
  # The IEEE's 500 kVA unit could not carry Karnik's 2.7 MVA at N890; its rating here is our assumption.
  - {mva: 5, z: 0.019+0.0408j, windings: [{bus: N832, kv: 24.9}, {bus: N888, kv: 4.16}]}

capacitors:
  - {bus: N844, kvar: 300}
  - {bus: N848, kvar: 450}

sources:
  # Assumed: a stiff grid, which gives the 5 kA that section 2.3 reports for the nearest fault.
  - {name: grid, bus: N800, kv: 24.9, pu: 1.05, z1: 0.1+0.4j, z0: 0.1+0.4j}

loads:
  - {bus: N860, kw: [100, 100, 100], kvar: [80, 80, 80], model: power}
  - {bus: N840, kw: [700, 700, 700], kvar: [800, 800, 800], model: current}
  - {bus: N844, kw: [1000, 1000, 1000], kvar: [780, 780, 780], model: impedance}
  - {bus: N848, kw: [20, 20, 20], kvar: [16, 16, 16], model: power, connection: delta}
  - {bus: N890, kw: [800, 800, 800], kvar: [400, 400, 400], model: current, connection: delta}
  - {bus: N830, kw: [10, 10, 25], kvar: [5, 5, 10], model: impedance, connection: delta}
  - {line: N802-N806, kw: [0, 30, 25], kvar: [0, 15, 14], model: power}
  - {line: N808-N810, kw: [0, 16, 0], kvar: [0, 8, 0], model: current}
  - {line: N818-N820, kw: [34, 0, 0], kvar: [17, 0, 0], model: impedance}
  - {line: N820-N822, kw: [135, 0, 0], kvar: [70, 0, 0], model: power}
  - {line: N816-N824, kw: [0, 5, 0], kvar: [0, 2, 0], model: current, connection: delta}
  - {line: N824-N826, kw: [0, 40, 0], kvar: [0, 20, 0], model: current}
  - {line: N824-N828, kw: [0, 0, 4], kvar: [0, 0, 2], model: power}
  - {line: N828-N830, kw: [7, 0, 0], kvar: [3, 0, 0], model: power}
  - {line: N854-N856, kw: [0, 4, 0], kvar: [0, 2, 0], model: power}
  - {line: N832-N858, kw: [7, 2, 6], kvar: [3, 1, 3], model: impedance, connection: delta}
  - {line: N858-N864, kw: [2, 0, 0], kvar: [1, 0, 0], model: power}
  - {line: N858-N834, kw: [26.7, 26.7, 26.7], kvar: [13.3, 13.3, 13.3], model: power, connection: delta}
  - {line: N834-N860, kw: [16, 20, 110], kvar: [8, 10, 55], model: impedance, connection: delta}
  - {line: N860-N836, kw: [30, 10, 42], kvar: [15, 6, 22], model: power, connection: delta}
  - {line: N836-N840, kw: [18, 22, 0], kvar: [9, 11, 0], model: current, connection: delta}
  - {line: N862-N838, kw: [0, 28, 0], kvar: [0, 14, 0], model: power}
  - {line: N842-N844, kw: [9, 0, 0], kvar: [5, 0, 0], model: power}
  - {line: N844-N846, kw: [0, 25, 20], kvar: [0, 12, 11], model: power}
  - {line: N846-N848, kw: [0, 23, 0], kvar: [0, 11, 0], model: power}

recorders:
  - {station: N800, bus: N800, line: N800-N802}

tolerances:  # the instrument errors of chapter 5
  ct_percent: 6
  ct_degrees: 1
  vt_percent: 5
  vt_degrees: 1
