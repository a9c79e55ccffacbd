"""YAML as people write it, loaded safely: no code, no repeated keys, bounded size and depth."""

import codecs
import re
from contextlib import suppress
from typing import Any

import yaml

from linetomo.core.errors import InputError
from linetomo.io.files import PathLike, blaming, existing_file

MAX_BYTES = 2_000_000
MAX_DEPTH = 20
MAX_VALUES = 200_000
_NO_BREAK = re.compile(
    r"(?:^|(?<=[:,\-\[{]))[ \u00a0\u202f]+|(?<![ \u00a0\u202f])[ \u00a0\u202f]++(?=$|[#,\]}\r])",
    re.MULTILINE,
)


class _Loader(yaml.SafeLoader):
    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    line = key.start_mark.line + 1
                    raise InputError(f"line {line} repeats the key {key.value!r}: keep one")
                seen.add(key.value)
        return super().construct_mapping(node, deep)


# YAML 1.1 takes 1e-3 for text.
_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float",
    re.compile(r"^[-+]?(\d+\.?\d*|\.\d+)[eE][-+]?\d+$|^[-+]\.\d+$"),
    list("-+.0123456789"),
)


def read_yaml(path: PathLike) -> Any:
    """The content of a YAML file."""
    file = existing_file(path)
    with blaming(path):
        if file.stat().st_size > MAX_BYTES:
            raise InputError(f"larger than the limit of {MAX_BYTES // 10**6} MB for YAML: split it")
        return parse_yaml(_decoded(file.read_bytes()))


def parse_yaml(text: str) -> Any:
    """The content of a YAML document."""
    # Word processors put no-break spaces where YAML needs plain ones.
    text = _NO_BREAK.sub(lambda match: " " * len(match[0]), text)
    try:
        _check_extent(text)
        return yaml.load(text, _Loader)
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, TypeError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f" at line {mark.line + 1}" if mark else ""
        cause = getattr(error, "problem", None) or str(error).splitlines()[0]
        raise InputError(f"not valid YAML{where} ({cause}): correct the file") from None


def as_number(value: Any) -> Any:
    """A number that was written in quotes, as that number. Anything else stays as it is."""
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value.replace("−", "-"))
    return value


def _decoded(data: bytes) -> str:
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return data.decode("utf-16" if marked else "utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", errors="replace")


def _check_extent(text: str) -> None:
    """Count values as aliases would expand them, without building anything."""
    count, sizes = 0, dict[str | None, int]()
    opened: list[tuple[str | None, int]] = []
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, count))
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, start = opened.pop()
            sizes[anchor] = count - start
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise InputError(f"the alias *{event.anchor} contains itself: write it out")
            count += sizes.get(event.anchor, 1)
        elif isinstance(event, yaml.ScalarEvent):
            count += 1
        if len(opened) > MAX_DEPTH:
            raise InputError(f"nested deeper than the limit of {MAX_DEPTH} levels: flatten it")
        if count > MAX_VALUES:
            raise InputError(f"holds more than the limit of {MAX_VALUES:,} values: simplify it")
