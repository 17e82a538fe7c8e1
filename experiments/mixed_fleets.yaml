# Mixed vehicles and several depots with fixed demands, at equal time.
overrides: ["suite=x-mixed,cordeau", seeds=1, time_limit=10]
configurations:
  hybrid: [algo=hybrid]
  pyvrp: [algo=pyvrp, "algo.margins=[0]"]
