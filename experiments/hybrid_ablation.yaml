# What does each ingredient of `hybrid` give? Each is switched off on a problem that it is meant for.
# The bundled instances are too easy to tell much; docs/measurements/ablations.md makes larger ones.
overrides: [algo=hybrid, seeds=4, time_limit=0.5]
configurations:
  tour: []
  tour_no_crossover: [algo.population=1]
  tour_no_arc_filter: [algo.slack=1000]
  tour_no_coarse_copy: [algo.coarse_variance=0]
  long_trips: [capacity=1600]
  long_trips_no_routes: [capacity=1600, algo.long_trips=1000000]
  long_trips_no_rewiring: [capacity=1600, algo.rewire_share=0]
  fleet: [fleet=unlimited]
  fleet_no_crossover: [fleet=unlimited, algo.plan_population=1]
  full_fleet: [fleet=minimum]
  full_fleet_no_trades: [fleet=minimum, algo.trade_share=0]
  full_fleet_hard_limits: [fleet=minimum, algo.feasible_share=1]
  full_fleet_no_long_packing: [fleet=minimum, algo.packing_effort=1]
