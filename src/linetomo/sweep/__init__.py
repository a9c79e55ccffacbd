"""Sweeps: from a config to a plan of tasks, and what each task does. Snakemake only schedules."""
