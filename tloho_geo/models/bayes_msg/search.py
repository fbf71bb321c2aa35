"""The path over v0: EM proposes partitions, and the exact score selects one."""

from typing import Any

from tloho_geo.models.bayes_msg import em
from tloho_geo.models.bayes_msg.model import Groups, Model, Scored, fingerprint
from tloho_geo.support.arrays import Floats
from tloho_geo.support.progress import Progress

_STAGE = "Searching the BayesMSG path"


def select(model: Model, merge: bool, progress: Progress) -> tuple[Floats, Scored, dict[str, Any]]:
    """The posterior mean (p, d) given the best partition found, that partition, and the search's record."""
    known: dict[bytes, Scored] = {}

    def judge(groups: Groups) -> Scored:
        key = fingerprint(groups)
        if key not in known:
            known[key] = model.improve(groups) if merge else model.score(groups)
        return known[key]

    whole, *others = model.plain_guesses()
    plain = [each for each in map(judge, others if merge else ()) if not model.leaves_no_noise(each)]
    best = max([model.score(whole), *plain], key=lambda each: each.score)
    best_v0, path, starts = None, [], list(model.starts())
    for done, (v0, start) in enumerate(starts):
        progress(_STAGE, done / len(starts))
        found = judge(model.read(v0, em.converge(model, v0, start)))
        if model.leaves_no_noise(found):
            continue
        if found.score > best.score:
            best, best_v0 = found, v0
        path.append({"v0": v0, "clusters": found.values.shape[1], "score": found.score})
    progress(_STAGE, 1.0)
    info = {"v0": best_v0, "v1": model.v1, "sigma": best.sigma, "score": best.score, "path": path}
    return (best.values[:, best.labels] + model.level).T, best, info
