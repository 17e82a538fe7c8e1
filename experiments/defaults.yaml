# How the defaults of the GA and the baselines were chosen. `hybrid` sets the best known costs.
# Give it instances outside the bundled suite, as docs/measurements/ablations.md does.
overrides: [seeds=2]
configurations:
  ga: ["local_search.share=0,0.0005,0.002,0.01,0.05,0.25"]
  bianchi_ga: [algo=bianchi_ga, "algo.mutation_rate=0.2,0.5,1"]
  bianchi_ils: [algo=bianchi_ils, "algo.kicks=1,3,6"]
  hybrid: [algo=hybrid]
