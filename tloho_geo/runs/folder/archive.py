"""Findings in one NumPy archive, which with the network reopens a run without its inputs. No pickle."""

import json
import zipfile
import zlib
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from tloho_geo.baseline.signal import Signal
from tloho_geo.baseline.sites import Sites
from tloho_geo.baseline.windows import Comparison, Skipped
from tloho_geo.errors import InputError
from tloho_geo.findings.anomalies import Fit, Rule
from tloho_geo.findings.findings import EventReport, Findings, Placebo
from tloho_geo.findings.pooled import Pooled, by_site
from tloho_geo.findings.questions import Question
from tloho_geo.findings.streets import Anomaly
from tloho_geo.models.posterior import PointEstimate, Posterior
from tloho_geo.runs.folder.records import pack_expected, plain, read_record, read_window, unpack_expected
from tloho_geo.screening.screen import Screen
from tloho_geo.support.arrays import Ints
from tloho_geo.support.network import Network


def write_findings(findings: Findings, path: Path) -> None:
    comparison, fit = findings.comparison, findings.fit
    parts = {"sites": vars(findings.sites), "signal": vars(findings.signal).copy()}
    del parts["signal"]["model"], parts["signal"]["weeks"]
    if isinstance(fit, PointEstimate):
        parts["point"] = {"estimate": fit.estimate, "labels": fit.labels}
    else:
        parts["draws"] = {"values": fit.values} | ({} if fit.is_dense else {"labels": fit.labels})
        parts["draws"] |= {"node_of": fit.node_of} if isinstance(fit, Pooled) else {}
        parts["traces"] = fit.traces
    facts = {
        "title": findings.title,
        "method": findings.method,
        "info": fit.info,
        "rule": asdict(findings.rule),
        "events": asdict(findings.events),
        "window": comparison.window,
        "baseline": comparison.baseline,
        "skipped": comparison.skipped,
        "warnings": comparison.warnings,
        "placebos": findings.placebos,
        "partition": findings.partition,
        "screen": findings.screen,
        "weighed": findings.weighed,
        "questions": findings.questions,
        "leads": comparison.leads,
        "expected": comparison.expected and pack_expected(comparison.expected),
        "saved": findings.saved,
    }
    arrays = {f"{part}.{name}": value for part, values in parts.items() for name, value in values.items()}
    arrays["counts"] = comparison.counts
    if comparison.unread is not None:
        arrays["unread"] = comparison.unread
    arrays["facts"] = np.frombuffer(json.dumps(facts, default=plain).encode(), np.uint8)
    # As np.savez_compressed, at a level that is several times faster on labels.
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, value in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(value), allow_pickle=False)


def read_findings(path: Path, network: Network) -> Findings:
    try:
        with np.load(path, allow_pickle=False) as archive:
            findings = _rebuild(dict(archive), network)
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Run its study.toml again.") from None
    if len(findings.sites.of_junction) != network.size:
        raise InputError(f"{path} belongs to another network than the one beside it. Run the study again.")
    return findings


def _rebuild(arrays: dict[str, Any], network: Network) -> Findings:
    def part(prefix: str) -> dict[str, Any]:
        found = {
            key.removeprefix(f"{prefix}."): v for key, v in arrays.items() if key.startswith(f"{prefix}.")
        }
        return {name: value.item() if value.ndim == 0 else value for name, value in found.items()}

    facts, draws = json.loads(arrays["facts"].tobytes()), part("draws")
    fit: Fit
    if not draws:
        fit = PointEstimate(**part("point"), info=facts["info"])
    elif "labels" in draws:
        fit = Posterior(draws["labels"], draws["values"], part("traces"), facts["info"])
    else:
        fit = Posterior.dense(draws["values"], part("traces"), facts["info"])
    if "node_of" in draws:
        fit = by_site(fit, draws["node_of"])
    comparison = Comparison(
        window=read_window(facts["window"]),
        baseline=tuple(map(read_window, facts["baseline"])),
        counts=arrays["counts"],
        skipped=tuple(Skipped(read_window(window), reason) for window, reason in facts["skipped"]),
        warnings=tuple(facts["warnings"]),
        unread=arrays.get("unread"),
        expected=unpack_expected(facts.get("expected"), network.size),
        leads=read_record(tuple[tuple[int, Ints], ...], facts.get("leads", ())),
    )
    sites = Sites(**part("sites"))
    return Findings(
        title=facts["title"],
        network=network,
        events=read_record(EventReport, facts["events"]),
        comparison=comparison,
        sites=sites,
        signal=Signal(
            **part("signal"), model=comparison.expected and comparison.expected.pooled(sites.of_junction)
        ),
        method=facts["method"],
        fit=fit,
        rule=Rule(**facts["rule"]),
        placebos=tuple(Placebo(read_window(window), *rest) for window, *rest in facts["placebos"]),
        screen=read_record(Screen, facts.get("screen")),
        weighed=read_record(Screen, facts.get("weighed")),
        partition=facts.get("partition", "dahl"),
        questions=read_record(tuple[Question, ...], facts.get("questions", ())),
        saved=read_record(tuple[Anomaly, ...], facts.get("saved")),
    )
