# Time windows with fixed demands, at equal time. These need no margin, so PyVRP gets its time in one piece.
overrides: [suite=solomon, seeds=1]
configurations:
  hybrid_10s: [algo=hybrid, time_limit=10]
  pyvrp_10s: [algo=pyvrp, "algo.margins=[0]", time_limit=10]
  hybrid_1s: [algo=hybrid, time_limit=1]
  pyvrp_1s: [algo=pyvrp, "algo.margins=[0]", time_limit=1]
