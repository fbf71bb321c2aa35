"""Refusals that are a scan's own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from tloho_geo.errors import InputError
from tloho_geo.findings.episodes import Outcome
from tloho_geo.models.inputs import check_count
from tloho_geo.study import Study


def check_options(scheduler: str | None, workers: int | None, top: int, settings: Mapping[str, Any]) -> None:
    check_count("--top", top)
    if workers is not None:
        check_count("--workers", workers)
        if scheduler is not None:
            raise InputError(
                "--workers is for this computer. With --scheduler the cluster decides: drop one."
            )
    if settings.get("start") or settings.get("end"):
        raise InputError("A scan takes the days `first` and `last`, with `hours`, in place of start and end.")
    if settings.get("placebo"):
        raise InputError("A scan has no placebo check, since it analyses the other weeks anyway. Drop it.")


def read_covariates(study: Study) -> str | None:
    """The file's text, which travels to the workers."""
    try:
        return Path(study.covariates).read_text(encoding="utf-8-sig") if study.covariates else None
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {study.covariates} ({error}). --covariates takes a UTF-8 CSV."
        ) from None


def require_analysed(outcomes: Sequence[Outcome]) -> None:
    """ "Nothing unusual" must never stand for "nothing looked at"."""
    if any(outcome.status == "analysed" for outcome in outcomes):
        return
    failed = [outcome for outcome in outcomes if outcome.status == "failed"]
    reasons = Counter(outcome.reason for outcome in failed or outcomes)
    reason = reasons.most_common(1)[0][0] if reasons else "the clocks skip those hours"
    remedy = "" if failed or reason.endswith(".") else ". Choose another --from, --to or --hours."
    which = f"The window {outcomes[0].window} could not" if len(outcomes) == 1 else "No window could"
    raise InputError(f"{which} be analysed: {reason}{remedy}")
