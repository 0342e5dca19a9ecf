# A simulated 400 kV line with a recorder at each end. Records in this folder
# find this model by its name.
frequency: 50
length_unit: km
lines:
  - name: CEDAR-DUNE
    from: CEDAR
    to: DUNE
    length: 293.234
    z1: 0.0276+0.315j  # ohms per km
    z0: 0.275+1.027j
    c1: 13.0  # nF per km
    c0: 8.5
    structures: structures.csv
buses:
  CEDAR: {kv: 400}
recorders:
  - {station: CEDAR, bus: CEDAR, line: CEDAR-DUNE}
  - {station: DUNE, bus: DUNE, line: CEDAR-DUNE}
