# Thesis 5.2.3: one 2-opt descent from the same start, with ML-ES and on each level alone.
overrides: [algo=descent, generations=1, seeds=5]
configurations:
  exact: [mles=off]
  mles: [mles=on]
  level1: [mles=approximate, mles.last_level=1, mles.levels=1]
  level2: [mles=approximate, mles.last_level=2, mles.levels=2]
  level3: [mles=approximate, mles.last_level=3, mles.levels=3]
