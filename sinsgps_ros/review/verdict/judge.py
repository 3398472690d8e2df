"""The verdict on a trajectory. The worst finding about it sets the level (docs/report.md)."""

import math
from collections.abc import Iterator

import numpy as np

from ...logs.log import Log
from ...offline.trajectory import Trajectory
from ..compare.measures import Comparison
from ..compare.tables import number
from ..inputs import input_findings, with_climb_sign
from . import accuracy, continuity, health
from .epochs import LIMITS, Epochs
from .findings import LEVELS, Finding, Verdict, sentence

_SAID_HERE = ("heading was never found", "the filter restarted", "there was no usable GPS", "the log pauses")
"""Parts of the trajectory's warnings that other findings cover."""
_AGAINST = {"truth": "the truth", "onboard": "the on-board estimate", "unstated": "the reference"}
_HEADLINES = {"bad": "Do not trust this trajectory.", "care": "Use this trajectory with care."}
_GOOD = {
    "truth": "The trajectory is good: it is close to the truth.",
    "onboard": "The trajectory is good, as far as the log can show.",
    "unstated": "The trajectory is good, as far as the log and its reference can show.",
    "none": "The trajectory is good, as far as the log can show. It has no reference.",
}


def verdict_on(log: Log, trajectory: Trajectory) -> Verdict:
    """``as_dict()`` of the result goes into summary.json, and ``report.index.entry`` makes a batch's row of it."""
    return judge(Comparison(log, {trajectory.settings.filter: trajectory}))


@np.errstate(invalid="ignore")  # numpy 1.21 warns of the NaN that stands for an unknown value
def judge(comparison: Comparison) -> Verdict:
    """About the comparison's first trajectory."""
    epochs = Epochs(comparison)
    checks = (  # within a level, causes come before their effects
        *(_inputs, continuity.refusals, continuity.outages, continuity.gates),
        *(accuracy.against_truth, accuracy.against_estimate, accuracy.sigmas, continuity.resets, accuracy.heading),
        *(health.mishaps, continuity.holes, health.troubles, health.vibration, health.alarms, _warnings),
        accuracy.coverage_of_reference,
    )
    findings = sorted((each for check in checks for each in check(epochs)), key=lambda f: LEVELS.index(f.level))
    level = findings[0].level if findings and findings[0].level in _HEADLINES else "good"
    return Verdict(level, _HEADLINES.get(level, _GOOD[comparison.kind]), _summary(epochs), findings)


def _summary(epochs: Epochs) -> str:
    comparison, run = epochs.comparison, epochs.run
    name = run.label if len(comparison.runs) > 1 else "the trajectory"
    if comparison.kind == "none":
        opening, values = f"Typical sigmas that {name} claims", np.median(epochs.sigmas[epochs.judged], axis=0)
    else:
        opening = f"RMS difference between {name} and {_AGAINST[comparison.kind]}"
        values = np.array([series.since(comparison.start).rms for series in run.errors])
    sizes = [(limit, float(limit.of(values))) for limit in LIMITS]
    figures = ", ".join(f"{limit.name} {number(size)} {limit.unit}" for limit, size in sizes if not math.isnan(size))
    return f"{opening}: {figures}." if figures else ""


def _inputs(epochs: Epochs) -> Iterator[Finding]:
    """Navigating has looked for these already, so they are looked for again only if it may have found one."""
    log, trajectory = epochs.comparison.log, epochs.run.trajectory
    others = _other_warnings(epochs)
    found = input_findings(log, trajectory.settings) if others or not len(trajectory.history) else []
    for finding in with_climb_sign(found, log, trajectory.settings):
        seen, _, cure = finding.text.partition(". ")
        yield Finding("care" if finding.code in ("on_its_side", "climb_sign") else "bad", sentence(seen), "", cure)
    errors = {notice.text: notice.t for notice in reversed(trajectory.notices) if notice.level == "error"}
    for text, t in errors.items():
        if not text.startswith("numerical fault"):
            seen, _, cure = text.partition("; ")
            yield Finding("care", sentence(seen), "", sentence(cure) if cure else "", t)


def _warnings(epochs: Epochs) -> Iterator[Finding]:
    log, trajectory = epochs.comparison.log, epochs.run.trajectory
    others = _other_warnings(epochs)
    said = [finding.text for finding in input_findings(log, trajectory.settings)] if others else []
    for warning in dict.fromkeys([*log.warnings, *(text for text in others if text not in said)]):
        yield Finding("warning", sentence(warning))


def _other_warnings(epochs: Epochs) -> list[str]:
    """Those of the trajectory that are neither the reader's nor a sensor fault."""
    trajectory = epochs.run.trajectory
    known = {*epochs.comparison.log.warnings, *(notice.text for notice in trajectory.notices)}
    parts = [*(trouble.text for trouble in trajectory.status.troubles), *_SAID_HERE]
    return [text for text in trajectory.warnings if text not in known and not any(part in text for part in parts)]
