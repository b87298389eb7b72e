"""What the figures were measured with."""

import os
import platform
from contextlib import suppress
from importlib import metadata, util
from pathlib import Path

PACKAGES = "locant", "highspy", "pyscipopt", "clarabel", "linopy", "numpy", "scipy", "llvmlite", "spopt", "pulp"


def versions() -> str:
    found = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            found.append(f"{package} {metadata.version(package)}")
    return ", ".join(found)


def processor() -> str:
    name = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as file:
        name = next(line for line in file if line.startswith("model name")).partition(":")[2].strip()
    return f"{name}, {os.cpu_count()} logical cores, {platform.system()}; load {os.getloadavg()[0]:.2f} at the start"


def is_installed(package: str) -> bool:
    return util.find_spec(package) is not None


def locant_is_a_checkout() -> bool:
    origin = Path(util.find_spec("locant").origin)
    return not {"site-packages", "dist-packages"} & set(origin.parts)
