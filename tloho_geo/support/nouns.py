"""What a network's parts are called. `kind` is that of a `Network`: "roads", "zones" or "stations"."""

_NODES = {"roads": "junction", "zones": "zone", "stations": "station"}


def noun(kind: str, count: int = 2) -> str:
    """What is counted: "junction", "zone" or "station", plural unless `count` is 1."""
    return _NODES[kind] + "s" * (count != 1)


def subject(kind: str, count: int = 2) -> str:
    """What is said to be unusual: "street", "zone" or "station", plural unless `count` is 1."""
    return "street" + "s" * (count != 1) if kind == "roads" else noun(kind, count)


def group(kind: str) -> str:
    """What findings are made of."""
    return "connected stretches of road" if kind == "roads" else f"groups of neighbouring {noun(kind)}"
