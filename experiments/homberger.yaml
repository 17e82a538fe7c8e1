# Time windows for 1,000 customers with fixed demands, at equal time.
overrides: [suite=homberger, seeds=1, time_limit=60]
configurations:
  hybrid: [algo=hybrid]
  pyvrp: [algo=pyvrp, "algo.margins=[0]"]
