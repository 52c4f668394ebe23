"""Fetches the packages that the facts come from, and reads Rust's literals out of them."""

import functools
import re
import subprocess
from pathlib import Path
from typing import Any

TOKEN = re.compile(r'"(?:[^"\\]|\\.)*"|0x[0-9a-fA-F_]+|\d+|[A-Za-z_][\w:]*(?<!:)|\.\.=|[\[\]{}(),:;]')


@functools.cache
def crate(name: str, version: str) -> Path:
    command = [str(Path(__file__).parent.parent / "fetch"), "crate", name, version]
    return Path(subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip())


def static(source: str, name: str) -> Any:
    """The value of a `static`: a dict for a struct, a list for a slice, and the contents for a tuple variant."""
    start = re.search(rf"static {name}: [^=]*=", source)
    assert start, name
    end = source.find("\npub(crate) static ", start.end())
    return literal(TOKEN.findall(source, start.end(), len(source) if end < 0 else end), 0)[0]


def literal(tokens: list[str], at: int) -> tuple[Any, int]:
    """The value that starts at a token, and where it ends, after any comma."""
    value: Any
    token, following = tokens[at], tokens[at + 1]
    at += 1
    if token == "[":
        value = []
        while tokens[at] != "]":
            element, at = literal(tokens, at)
            value.append(element)
        at += 1
    elif token[0] == '"':
        value = token[1:-1]
    elif following == "..=":
        value, at = range(int(token, 0), int(tokens[at + 1], 0) + 1), at + 2
    elif token[0].isdigit():
        value = int(token, 0)
    elif following == "(":
        value, at = literal(tokens, at + 1)
        at += 1
    elif following == "{":
        value, at = {}, at + 1
        while tokens[at] != "}":
            key = tokens[at]
            value[key], at = literal(tokens, at + 2)
        at += 1
    else:
        value = None if token == "None" else token.rpartition("::")[2]
    return value, at + (tokens[at] == ",")
