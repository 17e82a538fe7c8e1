# What it is worth to plan for uncertainty, and what simple restocking rules cost, as demands vary more.
# Each plan is made for its own policy. Only "mean demands" plans as if the demands were fixed, and is
# then driven with optimal restocking, so its extra cost is the value of the stochastic solution (VSS).
overrides:
  - algo=hybrid
  - "demand=gamma:0.1,gamma:0.2,gamma:0.3,gamma:0.5"
  - seeds=1
  - evaluations=60000
configurations:
  optimal restocking: []
  mean demands (VSS): [assume.demand=fixed]
  detour to depot: [recourse=classical]
  threshold 0.2: ["recourse=threshold:0.2"]
  next 1: ["recourse=next:1"]
  remaining 0.03: ["recourse=remaining:0.03"]
