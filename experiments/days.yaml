# `hybrid` on the 37 published cases with joint days.
overrides: ["suite=dinh2018,ota2025", seeds=1, time_limit=5]
configurations:
  hybrid: [algo=hybrid]
