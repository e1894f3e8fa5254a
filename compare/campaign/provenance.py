"""What a reader needs to repeat an experiment."""

import hashlib
import json
import os
import platform
from contextlib import suppress
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ...scenario import Scenario

PACKAGES = ("wattfolio", "pyomo", "highspy", "deap", "numpy", "scipy", "pandas", "matplotlib")


def scenario_hash(scenario: Scenario) -> str:
    """Of the content, series included, so that neither a file's layout nor its comments count."""
    return hashlib.sha256(
        json.dumps(scenario.model_dump(exclude_defaults=True), sort_keys=True).encode()
    ).hexdigest()


def describe_machine() -> str:
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        processor = next(line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{processor}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"


def describe_invocation(command: str, workers: str) -> dict[str, Any]:
    return {
        "command": command,
        "time": datetime.now(UTC).isoformat(timespec="seconds"),
        "machine": describe_machine(),
        "workers": workers,
        "versions": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
    }
