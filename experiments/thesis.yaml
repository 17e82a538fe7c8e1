# All three studies of the thesis. Runs that one of them, or a plain sweep, has made are reused.
overrides: ["reuse=[population,ablation,baselines,default]"]
include: [population, ablation, baselines]
