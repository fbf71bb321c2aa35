"""Flags as a message offers them, to be pasted into sh, PowerShell or cmd.exe."""

import re
import shlex
import sys


def argument(value: object) -> str:
    """In double quotes where it needs any, since cmd.exe keeps single ones as part of the value."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", str(value))
    if re.fullmatch(r"[\w.:/+-]+", text):
        return text
    if sys.platform == "win32":  # backslashes count double only before a quote
        return '"' + re.sub(r'(\\*)("|$)', lambda m: m[1] * 2 + '\\"' * bool(m[2]), text) + '"'
    # Within double quotes sh would still act on these.
    if re.search(r'[$`"]|!(?![ =])|\\(\\|$)', text):
        return shlex.quote(text)
    return f'"{text}"'
