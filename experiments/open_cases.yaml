# `exact` on the cases that their authors left open.
overrides: ["suite=florio2023/open,christiansen2007/open", seeds=1]
configurations:
  exact: [algo=exact, time_limit=120]
