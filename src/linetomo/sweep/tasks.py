"""Tasks, each named by what it depends on, so that equal work is planned and done once."""

import hashlib
import json
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from linetomo.sweep.resources import Needs


class UserFile(NamedTuple):
    """An input of the user's. Snakemake would take braces in its path for wildcards, so it
    travels among the settings, with a stamp that reruns the task when the file changes."""

    path: str
    stamp: str

    @classmethod
    def of(cls, path: str, parts: Iterable[Path] = ()) -> "UserFile":
        """A file, or a folder with the `parts` of it that are read."""
        states = [(str(file), file.stat()) for file in parts or [Path(path)]]
        return cls(path, digest([(name, s.st_size, s.st_mtime_ns) for name, s in states]))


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

    def __iter__(self) -> Iterator[Task]:
        return iter(self._tasks.values())

    def add(self, task: Task) -> Task:
        """Register a task, or return the one that is there already."""
        known = self._tasks.setdefault(self._key(task.rule, task.wildcards), task)
        own = {name: value for name, value in task.inputs.items() if isinstance(value, UserFile)}
        if own and known is task:
            task.inputs = {name: value for name, value in task.inputs.items() if name not in own}
            task.settings = task.settings | {"user_files": {n: list(f) for n, f in own.items()}}
        return known

    def stage(
        self, rule: str, label: str, inputs: dict[str, Any], settings: dict[str, Any], needs: Needs
    ) -> Task:
        """A stage, whose file is named by a readable label and a digest of all that it uses."""
        paths = {k: v.path if isinstance(v, UserFile) else v for k, v in inputs.items()}
        name = f"{label}-{digest([paths, settings])}"
        return self.add(Task(rule, {"task": name}, inputs, settings, needs))

    def find(self, rule: str, wildcards: Mapping[str, str]) -> Task:
        """The task that a rule has with these wildcards."""
        return self._tasks[self._key(rule, wildcards)]

    @staticmethod
    def _key(rule: str, wildcards: Mapping[str, str]) -> tuple[str, ...]:
        return rule, *(value for _, value in sorted(wildcards.items()))
