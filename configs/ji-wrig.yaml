# A 230 kV line to three wound-rotor wind turbines of 1.808 MVA.
# C. Ji, "Impedance-based Fault Location Methods for Transmission Line Connecting Wind Farm Plants", Clemson, 2012:
# tables 2.2 and 3.1, section 3.3 and appendix B.
#
# The thesis prints three different line impedances; this is the one in its program (appendix B).
# It does not say how the plant is grounded; as it reports almost no ground current from there, we leave it ungrounded.
# Nor does it give these machines' data: we take the squirrel cage's, with the resistance that its 5% slip needs.
frequency: 60
length_unit: km

lines:
  - {from: S, to: R, length: 50, z1: 0.025+0.15j, z0: 0.075+0.45j}

sources:
  - {name: grid, bus: S, kv: 230, z1: 10@85, z0: 15@85}
  - name: plant
    bus: R
    kv: 230
    kind: wrig
    mva: 5.424
    machine: {rs: 0.0077, xs: 0.0697, rr: 0.0062, xr: 0.0834, xm: 3.454, slip: -0.05, r_external: 0.0434}
    x_transformer: 0.1157  # 8% on 2 MVA for each machine, and 8% on 10 MVA for all
    angle: 14  # about rated power

recorders:
  - {station: S, bus: S, line: S-R}
  - {station: R, bus: R, line: S-R}
