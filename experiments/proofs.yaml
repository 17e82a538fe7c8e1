# `exact` on the cases whose optimum is published.
overrides: ["suite=florio2023/proven,christiansen2007/proven", seeds=1]
configurations:
  exact: [algo=exact, time_limit=60]
