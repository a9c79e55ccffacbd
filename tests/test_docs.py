"""The manual's examples, run page by page, and its links and lists.

Blocks marked `python` or `sh` are run in order in a fresh workflow folder, Snakemake as a dry run.
A `yaml` block whose first line is a comment with a file's name is saved under that name. Blocks
marked `console` need a cluster, a checkout or minutes of time, and are not run.
"""

import re
import shlex
import subprocess
import sys
from dataclasses import fields

import pytest
import yaml
from helpers import ROOT

import linetomo
from linetomo.io.template import write_workflow
from linetomo.sweep.keys import axes

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(python|sh|yaml)\n(.*?)^```", re.MULTILINE | re.DOTALL)
WITH_EXAMPLES = [page for page in PAGES if BLOCK.search(page.read_text())]


@pytest.mark.parametrize("page", WITH_EXAMPLES, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, command):
    write_workflow(tmp_path)
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, text in BLOCK.findall(page.read_text()):
        if kind == "python":
            exec(text, names)
        elif kind == "yaml":
            (tmp_path / re.match(r"# (\S+\.yaml)\n", text)[1]).write_text(text)
        else:
            for line in text.replace("\\\n", " ").splitlines():
                program, *words = shlex.split(line, comments=True)
                words = [
                    str(f) for w in words for f in (sorted(tmp_path.glob(w)) if "*" in w else [w])
                ]
                if program == "linetomo":
                    command(*words)
                else:
                    assert program == "snakemake"
                    subprocess.run(
                        [sys.executable, "-m", program, "-nq", "rules", *words], check=True
                    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\((?!https://)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_public_name_and_config_key_is_described():
    python, config = ((ROOT / "docs" / f"{name}.md").read_text() for name in ("python", "config"))
    for name in [*linetomo.__all__, *(field.name for field in fields(linetomo.Settings))]:
        assert f"`{name}" in python, name
    schema = yaml.safe_load((ROOT / "config/config.schema.yaml").read_text())["properties"]
    scanner = (ROOT / "docs/phantoms.md").read_text()
    for key in [*schema, *axes()]:
        assert f"`{key}`" in config + python + scanner, key
