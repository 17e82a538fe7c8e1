# Thesis 5.2.4: the GA with ML-ES against the two baselines, and our own solver.
overrides: ["reuse=[thesis]"]
configurations:
  mles: [mles=on]
  bianchi_ga: [algo=bianchi_ga]
  bianchi_ils: [algo=bianchi_ils]
  hybrid: [algo=hybrid]
