"""Tasks, each named by what it depends on, so that equal work is planned and done once."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from linetomo.sweep.resources import Needs


@dataclass(eq=False)
class Task:
    """One job: the rule that does it, and that rule's wildcards, files and settings."""

    rule: str
    wildcards: dict[str, str]
    inputs: dict[str, Any]
    settings: dict[str, Any]
    needs: Needs = field(default_factory=Needs)

    @property
    def path(self) -> str:
        """The output of a stage."""
        return stage_file(self.rule).format(**self.wildcards)


def stage_file(rule: str) -> str:
    """Where a stage's rule writes."""
    return f"results/stages/{rule}/{{task}}.nc"


def digest(content: Any) -> str:
    """A short name for plain data."""
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def slug(name: str) -> str:
    """A name that is safe in any path or command, and differs for different names."""
    ascii_name = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    safe = re.sub(r"[^A-Za-z0-9_]+", "-", ascii_name).strip("-")[:40]
    return name if safe == name else f"{safe or 'x'}-{digest(name)[:6]}"


class Tasks:
    """All the tasks of a plan."""

    def __init__(self) -> None:
        self._tasks: dict[tuple[str, ...], Task] = {}

    def add(self, task: Task) -> Task:
        """Register a task, or return the one that is there already."""
        return self._tasks.setdefault(self._key(task.rule, task.wildcards), task)

    def stage(
        self, rule: str, label: str, inputs: dict[str, Any], settings: dict[str, Any], needs: Needs
    ) -> Task:
        """A stage, whose file is named by a readable label and a digest of all that it uses."""
        name = f"{label}-{digest([inputs, settings])}"
        return self.add(Task(rule, {"task": name}, inputs, settings, needs))

    def find(self, rule: str, wildcards: Mapping[str, str]) -> Task:
        """The task that a rule has with these wildcards."""
        return self._tasks[self._key(rule, wildcards)]

    @staticmethod
    def _key(rule: str, wildcards: Mapping[str, str]) -> tuple[str, ...]:
        return rule, *(value for _, value in sorted(wildcards.items()))
