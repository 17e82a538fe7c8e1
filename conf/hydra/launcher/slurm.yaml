# Array jobs of about `job_minutes` each. Add hydra.launcher.partition=... as your site needs.
defaults:
  - submitit_slurm

cpus_per_task: 4
mem_gb: 8
timeout_min: 90
max_num_timeout: 10
array_parallelism: 64
