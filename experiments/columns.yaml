# What does column generation give `hybrid`? It needs more time than the other ingredients, so it has
# an ablation of its own, on the published cases that their authors could not solve.
overrides: [algo=hybrid, suite=florio2023/open, seeds=1, time_limit=10]
configurations:
  with_columns: []
  without_columns: [algo.column_share=0]
