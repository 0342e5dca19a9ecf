# Estimates in miles, as printed by K. W. Min, "Applications of Impedance-based Fault Locating Methods in Power
# Systems", UT Austin, 2014. Table -> method -> each fault resistance at each place in turn.
"4.2":
  reactance: [0.93, 1.00, 1.91, 2.03]
  takagi: [1.03, 1.15, 2.04, 2.19]
  eriksson, DG: [1.04, 1.23, 2.08, 2.45]
  two-ended, DG: [0.93, 0.93, 1.94, 1.94]
  eriksson, POI: [1.00, 0.98, 2.00, 2.00]
  two-ended, POI: [1.00, 1.00, 2.00, 2.00]
"4.3":
  reactance: [0.94, 1.04, 1.93, 2.06]
  takagi: [1.05, 1.22, 2.06, 2.26]
  eriksson, DG: [1.06, 1.30, 2.10, 2.52]
  two-ended, DG: [0.94, 0.94, 1.96, 1.96]
  eriksson, POI: [1.01, 1.05, 2.02, 2.08]
  two-ended, POI: [1.01, 1.01, 2.02, 2.02]
"5.6":
  reactance: [0.52, -0.35, 1.17, 0.32, 2.46, 1.59, 5.42, 4.54]
  takagi: [0.49, 0.51, 1.10, 1.13, 2.38, 2.38, 5.33, 5.27]
  novosel: [0.49, 0.58, 1.10, 1.20, 2.37, 2.47, 5.32, 5.40]
  two-ended-unsynchronised: [0.41, 0.39, 0.87, 0.85, 2.14, 2.13, 5.11, 5.11]
"5.7a":
  reactance: [1.90, 0.98, 4.83, 3.90, 6.09, 5.15]
  takagi: [1.90, 1.65, 4.83, 4.48, 6.09, 5.70]
  novosel: [1.90, 1.94, 4.83, 4.86, 6.08, 6.11]
"5.7b":
  reactance: [2.08, 1.11, 4.96, 3.97, 6.20, 5.18]
  takagi: [2.08, 1.85, 4.98, 4.65, 6.21, 5.83]
  novosel: [2.09, 2.11, 4.99, 4.98, 6.22, 6.20]
"5.8":
  reactance: [0.80, 1.38, 2.67, 2.41]
  takagi: [0.80, 2.06, 2.67, 4.31]
  eriksson: [0.80, 0.80, 2.67, 2.67]
  two-ended-unsynchronised: [0.80, 0.80, 2.67, 2.67]
"5.16":
  reactance: [1.90, 1.90, 4.84, 4.84, 6.10, 6.10]
  takagi: [1.90, 1.92, 4.84, 4.87, 6.10, 6.13]
  novosel: [1.90, 1.90, 4.84, 4.84, 6.10, 6.10]
"5.17":
  reactance: [0.80, 0.93, 2.67, 2.81]
  takagi: [0.80, 1.18, 2.67, 3.12]
  novosel: [0.80, 0.96, 2.67, 2.83]
"5.18":
  reactance: [0.80, 0.86, 2.67, 2.73]
  takagi: [0.80, 1.13, 2.67, 3.08]
  novosel: [0.80, 0.89, 2.67, 2.76]
