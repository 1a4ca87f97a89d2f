"""`make bench`: every speed and size figure of docs/performance.md. ARGS picks some by name."""

import compileall
import os
import platform
import sys
import tempfile
from pathlib import Path

from benchmarks import backlog, fleet, live, offline, scale


def _hawkes(_folder: Path) -> dict[str, float]:
    # Imported here, since its peers are slow to load.
    from benchmarks import hawkes_fit

    fits = hawkes_fit.measure()
    return {f"{n:,} events, {by}, ms": s * 1000 for n in fits for by, s in fits[n].items()}


BENCHMARKS = {
    "backlog": backlog.backlog,
    "fleet-embedded": fleet.embedded,
    "fleet-mosquitto": fleet.mosquitto,
    "latency": live.latency,
    "footprint": live.footprint,
    "analysis": offline.analysis,
    "peaks": offline.peaks,
    "hawkes": _hawkes,
    "history": scale.history,
    "growth": scale.fleet,
}


def main(names: list[str]) -> None:
    if unknown := set(names) - set(BENCHMARKS):
        sys.exit(f"unknown: {', '.join(unknown)}; there are {', '.join(BENCHMARKS)}")
    # As an installed package has them, and the peers do.
    compileall.compile_dir(Path(__file__).parents[1] / "streammon", quiet=1)
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    with tempfile.TemporaryDirectory(prefix="streammon-bench-") as folder:
        for name in names or BENCHMARKS:
            print(name, flush=True)
            for label, value in BENCHMARKS[name](Path(folder)).items():
                print(
                    f"  {label}: {value:,.0f}" if value >= 1000 else f"  {label}: {value:.3g}",
                    flush=True,
                )


if __name__ == "__main__":
    main(sys.argv[1:])
