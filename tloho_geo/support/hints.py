"""Flags as a message offers them, to be pasted into sh, PowerShell or cmd.exe."""

import re


def argument(value: object) -> str:
    """In double quotes where it needs any, since cmd.exe keeps single ones as part of the value."""
    text = re.sub(r"[\x00-\x1f\x7f]", " ", str(value))
    if re.fullmatch(r"[\w.:/+-]+", text):
        return text
    # No spelling of these suits every shell, and sh would run them within double quotes.
    if re.search(r"[$`!\"\\]", text):
        return "'" + text.replace("'", "'\"'\"'") + "'"
    return f'"{text}"'
