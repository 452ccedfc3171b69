"""A workspace's health in Prometheus's text format."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import compress

from shallowrs.dashboard.health import Health
from shallowrs.specs.kinds import JOB_KINDS

Sample = tuple[Mapping[str, str], float]
_DELIVERY_STATES = ("waiting", "running", "done", "duplicate", "skipped", "rejected", "failed")


def metrics_text(health: Health) -> str:
    """No label names a product: there may be tens of thousands."""
    concerns = Counter(concern.state for concern in health.concerns)
    kinds = health.index.values("kind")
    current = Counter(compress(kinds, health.index.values("current")))
    versions = Counter(zip(kinds, health.index.values("status"), strict=True))
    statuses, sources = ("published", "withdrawn", "rejected"), health.sources
    gauges: dict[tuple[str, str], Iterable[Sample]] = {
        ("attention", "Things that need attention."): (
            ({"state": state}, concerns[state]) for state in ("failed", "rejected", "late")
        ),
        ("service_up", "1 if `shallowrs serve` is running on this machine."): [({}, int(health.service.state == "up"))],
        ("products", "Products with a current version."): (({"kind": kind}, current[kind]) for kind in JOB_KINDS),
        ("versions", "Stored versions."): (
            ({"kind": kind, "status": status}, versions[kind, status]) for kind in JOB_KINDS for status in statuses
        ),
        ("deliveries", "Deliveries seen."): (
            ({"source": s.name, "state": state}, s.counts.get(state, 0)) for s in sources for state in _DELIVERY_STATES
        ),
        ("source_late", "1 if a source is late."): (({"source": s.name}, 1 if s.late else 0) for s in sources),
        ("last_pass_timestamp_seconds", "When a source was last looked at."): (
            ({"source": s.name}, _seconds(s.state.last_pass)) for s in sources if s.state.last_pass
        ),
        ("last_arrival_timestamp_seconds", "When a source's last delivery was processed."): (
            ({"source": s.name}, _seconds(s.state.last_arrival)) for s in sources if s.state.last_arrival
        ),
    }
    lines = []
    for (name, meaning), samples in gauges.items():
        lines += [f"# HELP shallowrs_{name} {meaning}", f"# TYPE shallowrs_{name} gauge"]
        for labels, value in samples:  # a name holds no quote or backslash
            lines.append(f"shallowrs_{name}{{" + ",".join(f'{k}="{v}"' for k, v in labels.items()) + f"}} {value}")
    return "\n".join(lines) + "\n"


def _seconds(time: str) -> int:
    return int(datetime.fromisoformat(time).timestamp())
