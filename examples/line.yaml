# The line of phasors.csv and pmu.csv. Both hold one simulated fault: phase A to
# ground, through 5 ohm, 11 mi from ALDER.
frequency: 60
length_unit: mi
lines:
  - {from: ALDER, to: BIRCH, length: 30, z1: 0.119+0.795j, z0: 0.55+2.45j}
