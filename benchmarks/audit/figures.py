"""Reading figures back out of sentences and pages."""

import html
import re
from collections.abc import Iterator

_NUMBER = r"(\d[\d,]*(?:\.\d+)?)"
_NEXT_TO_NONE = 0.05  # of the other level
_PASSAGE = 600  # characters: a row of a list, with its cautions
# How a ratio is put in words, and the ratio that the number then stands for.
_PHRASES = (
    (rf"{_NUMBER} times", lambda number: number),
    (rf"×{_NUMBER}", lambda number: number),
    (rf"{_NUMBER}% more", lambda number: 1 + number / 100),
    (rf"(?:\+|up |rose ){_NUMBER}%", lambda number: 1 + number / 100),
    (rf"{_NUMBER}% fewer", lambda number: 1 - number / 100),
    (rf"(?:−|down |fell ){_NUMBER}%", lambda number: 1 - number / 100),
)


def numbers(text: str) -> list[float]:
    return [float(each.replace(",", "")) for each in re.findall(_NUMBER, text)]


def says_ratio(text: str, ratio: float) -> bool:
    """Whether the first change that a text names is this one, as far as its digits go."""
    found = min(_ratios(text), default=None)
    if found is None:
        return "the same as usual" in text and abs(ratio - 1) < 0.0051
    return found[1] - 1e-4 <= ratio <= found[2] + 1e-4


def _ratios(text: str) -> Iterator[tuple[int, float, float]]:
    for pattern, meaning in _PHRASES:
        if match := re.search(pattern, text):
            number, half = numbers(match[1])[0], 0.5 / 10 ** len(match[1].partition(".")[2])
            yield match.start(), *sorted((meaning(number - half), meaning(number + half)))


def says_change(text: str, observed: float, expected: float, ratio: float) -> bool:
    """Where next to nothing is expected, a count is given in place of a ratio."""
    new = re.search(rf"{_NUMBER} events where there are usually none", text)
    if new and not any(_ratios(text[: new.start()])):
        return numbers(new[1]) == [observed] and expected < 0.5
    if "closed or silent" in text:
        return observed <= _NEXT_TO_NONE * expected
    if "opened or became active" in text:
        return expected <= _NEXT_TO_NONE * observed
    return says_ratio(text, ratio)


def visible_text(page: str) -> str:
    bare = re.sub(r"<(script|style)\b.*?</\1>", "", page, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub(r"<[^>]*>", "", bare)).split())


def passages_after(text: str, name: str) -> list[str]:
    """What follows each mention of a name."""
    return [
        text[each.end() : each.end() + _PASSAGE]
        for each in re.finditer(re.escape(" ".join(name.split())), text)
    ]
