# A simulated fault from phase A to ground, through 5 ohm, 11 mi from ALDER.
# Run: faultloc phasors examples/phasors.yaml
line: {length: 30 mi, z1: 0.119+0.795j, z0: 0.55+2.45j}
local:
  bus: ALDER
  source_z1: 12@82
  source_z0: 15@80
  pre:
    va: 132.69kV@-2.6
    vb: 132.69kV@-122.6
    vc: 132.69kV@117.4
    ia: 496A@5.8
    ib: 496A@-114.2
    ic: 496A@125.8
  fault:
    va: 79.36kV@-12.3
    vb: 135.60kV@-124.1
    vc: 134.56kV@119.3
    ia: 4460A@-63.8
    ib: 506A@-111.1
    ic: 469A@125.0
remote:
  bus: BIRCH
  source_z1: 20@72
  source_z0: 28@68
