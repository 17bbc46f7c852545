"""`python3 tasks.py bench [NAME ...]`. The exit status is 1 if a target is missed."""

import importlib
import platform
import sys

from threadpoolctl import threadpool_limits

from benchmarks import timing
from quadlib.core.machine import cores

NAMES = (
    "approximation",
    "samples",
    "sparse",
    "surfaces",
    "real_records",
    "denoising_accuracy",
    "calibration",
    "ablation",
    "denoising_speed",
    "channels",
    "traces",
    "images",
    "image_ablation",
    "reading",
    "reports",
    "dashboard",
    "explorers",
)


def main(names: list[str]) -> int:
    if unknown := set(names) - set(NAMES):
        print(
            f"no benchmark {', '.join(sorted(unknown))}; choose from {', '.join(NAMES)}",
            file=sys.stderr,
        )
        return 2
    print(
        f"{platform.system()} {platform.machine()}, {cores()} cores, "
        f"Python {platform.python_version()}"
    )
    for name in names or NAMES:
        print(f"\n## {name}\n", flush=True)
        module = importlib.import_module(f"benchmarks.{name}")
        with threadpool_limits(1):
            module.run()
    return int(bool(timing.missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
