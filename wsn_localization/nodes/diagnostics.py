"""Tells the log and /diagnostics how a localizer is doing."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from wsn_localization.core.estimates import Health

POSE_KNOWN = ("tracking", "dead reckoning")
STANDING_BY = "standing by"


class Diagnostics:
    """Watches the input topics, and logs each kind of warning once."""

    def __init__(self, name: str, topics: Iterable[str], log: Callable[[str], None]) -> None:
        self.name = name
        self._log = log
        self._began = time.monotonic()
        self._heard = dict.fromkeys(topics, self._began)
        self._received: Counter[str] = Counter()
        self._silent: list[str] = []
        self._warnings: dict[str, str] = {}

    def restart(self) -> None:
        self._began = time.monotonic()
        self._heard = dict.fromkeys(self._heard, self._began)
        self._warnings.clear()

    def watch(self, topic: str) -> None:
        self._heard[topic] = time.monotonic()

    def has_run_for(self, seconds: float) -> bool:
        return time.monotonic() - self._began > seconds

    def heard(self, topic: str) -> None:
        self._heard[topic] = time.monotonic()
        self._received[topic] += 1

    def silent(self, alternatives: Sequence[str], timeout: float) -> list[str]:
        """Nothing while any of these topics is heard. Else those that once were, or all."""
        if any(time.monotonic() - self._heard[topic] <= timeout for topic in alternatives):
            return []
        return [topic for topic in alternatives if self._received[topic]] or list(alternatives)

    def warn(self, kind: str, text: str) -> None:
        if kind not in self._warnings:
            self._warnings[kind] = text
            self._log(text)

    def status(
        self,
        health: Health,
        silent: list[str],
        timeout: float,
        states: Mapping[str, str],
        kind: str = "tag",
    ) -> DiagnosticStatus:
        """`silent` are the topics that are missed, and `states` are of each tag or member."""
        for text in health.warnings:
            self.warn(text, text)
        for topic in silent:
            if topic not in self._silent:
                self._log(f"{topic}: silent for {timeout:g} s; is it published under this name?")
        self._silent = silent
        troubles = [f"{topic} is silent" for topic in silent]
        troubles += [f"{kind} {name!r} is lost" for name in states if states[name] == "lost"]
        details = {
            **{f"received: {topic}": self._received[topic] for topic in self._heard},
            **{f"{kind}: {name}": state for name, state in states.items()},
        }
        return status_message(self.name, health, troubles, details, self._warnings.values())


def status_message(
    name: str,
    health: Health,
    troubles: Sequence[str],
    details: Mapping[str, object],
    warnings: Iterable[str],
) -> DiagnosticStatus:
    if health.set_aside:
        troubles = [*troubles, f"set aside: {', '.join(health.set_aside)}"]
    level = DiagnosticStatus.OK
    if troubles or health.state not in (*POSE_KNOWN, STANDING_BY, "finding", "surveying"):
        level = DiagnosticStatus.ERROR if health.state == "lost" else DiagnosticStatus.WARN
    values = {
        "state": health.state,
        **({"localizable": health.localizable} if health.localizable else {}),
        **({"gdop": f"{health.gdop:.2f}"} if health.gdop is not None else {}),
        "used": health.used,
        **details,
        **{f"dropped: {cause}": count for cause, count in health.dropped.items()},
        **{f"learnt: {name}": f"{value:.4g}" for name, value in health.learnt.items()},
        **{f"warning {n}": text for n, text in enumerate(warnings, 1)},
    }
    return DiagnosticStatus(
        level=level,
        name=name,
        message="; ".join([health.state, *troubles]),
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
