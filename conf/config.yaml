# The keys, types and defaults are in vrpsd/lab/config/schema.py.
# docs/reference/config.md explains them.
defaults:
  - schema
  - _self_
  - algo: ga
  - population: null
  - start: nearest_neighbour
  - selection: tournament
  - crossover: cyclic
  - mutation: mixed
  - local_search: "on"
  - mles: "off"
  - archive: "off"
  - budget: null
  - override hydra/job_logging: none
  - override hydra/hydra_logging: default

hydra:
  output_subdir: null
  job:
    name: vrpsd
    chdir: false
  run:
    dir: ${output_dir}
  sweep:
    dir: ${output_dir}/${study}/launcher/${now:%Y%m%d-%H%M%S}
    subdir: .
  help:
    header: |
      Runs one configuration, or with -m a sweep on suite x seeds. For example:
        vrpsd run -m pop=100,300,500 seeds=5
        vrpsd run -m experiment=ablation
        vrpsd run instance=my.vrp demand=poisson algo=hybrid
