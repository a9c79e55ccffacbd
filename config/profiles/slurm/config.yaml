# snakemake --profile config/profiles/slurm
# Needs the extra `cluster`. Give your site's slurm_account and slurm_partition below.
executor: slurm
jobs: 50
latency-wait: 30
keep-going: true
rerun-incomplete: true

# Each retry doubles a job's memory and time.
retries: 2

# What one submission may ask for at most: a group runs its jobs in turn within this.
cores: 8
resources:
  mem_mb: 64000
set-resource-scopes:
  mem_mb: local

# Small jobs travel in groups. They are set here and not in the rules, because Snakemake's check of
# groups would slow down every local run of a large grid.
groups:
  scan: data
  measured: data
  boundary: data
  coefficients: data
  fbp: images
  postprocess: images
  tv: images
  recover: images
  score: images
  panels_figure: summaries
  methods_figure: summaries
  inclusion_figure: summaries
  tables: summaries
  study: summaries

# How many unrelated chains of a group share a submission.
group-components:
  data: 32
  images: 32
  summaries: 32

# default-resources:
#   slurm_account: my_account
#   slurm_partition: my_partition
