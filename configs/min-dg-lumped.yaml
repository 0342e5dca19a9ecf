# A 13.8 kV feeder with a generator at its middle, and its load lumped at the end.
# K. W. Min, "Applications of Impedance-based Fault Locating Methods in Power Systems", UT Austin, 2014: section 4.2.
#
# Not in the thesis, and assumed here: the length of the generator's line, the transformers' connections, and both
# sources' voltages.
frequency: 60
length_unit: mi

line_types:
  feeder: {z1: 0.2780+0.6584j, z0: 0.5474+1.9720j}

lines:
  - {from: SUB, to: M15, length: 1.5, type: feeder}
  - {from: M15, to: POI, length: 1.5, type: feeder}
  - {from: POI, to: M45, length: 1.5, type: feeder}
  - {from: M45, to: END, length: 1.5, type: feeder}
  - {from: DG, to: POI, length: 0.5, type: feeder}

# Table 4.1 lists each source's ohms and its transformer. We take the ohms to be those behind the transformer.
sources:
  # j3.8088 at 138 kV, and 4% on 10 MVA in delta and grounded wye.
  - {name: grid, bus: SUB, kv: 13.8, z1: 0.79985j, z0: 0.76176j, pu: 1.05}
  # j1.28547 and j0.5967 at 6.9 kV, and 4% on 8 MVA in two grounded wyes.
  - {name: generator, bus: DG, kv: 13.8, kind: synchronous, z1: 6.0941j, z0: 3.339j, pu: 1.05}

loads:  # at a power factor of 0.9
  - {bus: END, kw: 9558, kvar: 4629}  # 10.62 MVA

recorders:
  - {station: SUB, bus: SUB, line: SUB-M15}
  - {station: DG, bus: DG, line: DG-POI}
