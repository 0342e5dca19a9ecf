# A 230 kV line to a doubly fed wind turbine of 2.2 MVA.
# C. Ji, "Impedance-based Fault Location Methods for Transmission Line Connecting Wind Farm Plants", Clemson, 2012:
# tables 2.2 and 3.2.
#
# The thesis prints three different line impedances; this is the one in its program (appendix B).
# It does not say how the plant is grounded; as it reports almost no ground current from there, we leave it ungrounded.
# Nor does it give this plant's size, transformers or crowbar: we take one machine, with its rotor shorted.
frequency: 60
length_unit: km

lines:
  - {from: S, to: R, length: 50, z1: 0.025+0.15j, z0: 0.075+0.45j}

sources:
  - {name: grid, bus: S, kv: 230, z1: 10@85, z0: 15@85}
  - name: plant
    bus: R
    kv: 230
    kind: dfig
    mva: 2.2
    machine: {rs: 0.0046, xs: 0.1020, rr: 0.0060, xr: 0.1109, xm: 4.3480, slip: -0.2}
    x_transformer: 0.1056  # 8% on 2 MVA and 8% on 10 MVA, as for the other plants
    angle: 17  # about rated power

recorders:
  - {station: S, bus: S, line: S-R}
  - {station: R, bus: R, line: S-R}
