# The plan decides every job's inputs, settings and resources. These helpers look them up.
from pathlib import Path

from snakemake.exceptions import WorkflowError

from linetomo import InputError
from linetomo.sweep.fingerprint import fingerprint
from linetomo.sweep.plan import Plan
from linetomo.sweep.tasks import stage_file

ROOT = Path(workflow.basedir)

try:
    PLAN = Plan(config, ROOT / "config")
except InputError as error:
    raise WorkflowError(f"Invalid config: {error}") from None


wildcard_constraints:
    task=r"[\w.-]+",
    test=r"[\w-]+",
    study=r"[\w-]+",
    scope=r"(studies/[\w-]+/)?",


def planned(name, part):
    return lambda wildcards: part(PLAN.tasks.find(name, wildcards))


def inputs_of(name):
    return unpack(planned(name, lambda task: task.inputs))


def settings_of(name):
    return planned(name, lambda task: task.settings)


def threads_of(name):
    return planned(name, lambda task: task.needs.threads)


def doubling(name, need):
    """A resource that doubles with each retry."""
    first = planned(name, lambda task: getattr(task.needs, need))
    return lambda wildcards, attempt: first(wildcards) * 2 ** (attempt - 1)


def code_of(script):
    """Changes with the library modules that a script uses, and so reruns its jobs."""
    return fingerprint(ROOT / "scripts" / f"{script}.py")


def test_name(name):
    """The test's name for the report, which would take plain braces for wildcards."""
    return planned(
        name, lambda task: task.settings["test"].replace("{", "\uff5b").replace("}", "\uff5d")
    )


def table_category(wildcards):
    return "Studies" if wildcards.scope else "Tables"


def table_study(wildcards):
    return Path(wildcards.scope).name or "All runs"
