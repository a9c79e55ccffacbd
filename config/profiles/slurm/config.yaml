# snakemake --profile config/profiles/slurm
# Needs the extra `cluster`. Give your site's slurm_account and slurm_partition below.
executor: slurm
jobs: 50
latency-wait: 30
keep-going: true
rerun-incomplete: true

# Each retry doubles a job's memory and time.
retries: 2

# Every job is a submission of its own. Do not add `groups`: when one job of a group fails,
# Snakemake deletes the finished outputs of all the others.

# What one job may ask for at most. Keep these within a node.
cores: 8
resources:
  mem_mb: 64000
set-resource-scopes:
  mem_mb: local

# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
