"""`cargo xtask bench [--against REVISION] [NAME...]`."""

import argparse
import sys
from collections.abc import Callable
from functools import partial

from bench import (
    against_peers,
    against_revision,
    alone,
    dynamiqs_peers,
    from_python,
    long_runs,
    per_step,
    qutip_peers,
)

BENCHMARKS: dict[str, Callable[[], None]] = {
    "step": against_peers.step,
    "trajectories": lambda: against_peers.trajectories(
        "mcsolve", lambda count: partial(qutip_peers.mcsolve, count)
    ),
    "lindblad": lambda: against_peers.lindblad("mesolve", qutip_peers.mesolve),
    "dynamiqs_trajectories": lambda: against_peers.trajectories(
        "jssesolve", dynamiqs_peers.jssesolve
    ),
    "dynamiqs_lindblad": lambda: against_peers.lindblad("mesolve", dynamiqs_peers.mesolve()),
    "qmeq": against_peers.diamonds_without_vibration,
    "nmqme": lambda: against_peers.hierarchy(depth=1),
    "heom": lambda: against_peers.hierarchy(depth=2),
    "steady": against_peers.steady,
    "sites": against_peers.interacting_level,
    "spectrum": against_peers.spectrum,
    "diamonds": alone.diamonds,
    "non_markovian": against_peers.non_markovian,
    "iesh": against_peers.iesh,
    "embedded": against_peers.embedded,
    "scattering": long_runs.scattering,
    "desorption": long_runs.desorption,
    "rupture": long_runs.rupture,
    "deep": long_runs.deep_on_two_threads,
    "fig5": alone.figure_five,
    "estimate": alone.cost_of_the_estimate,
    "scaling": alone.scaling,
    "memory": alone.cost_of_memory,
    "normalized": alone.cost_of_normalizing,
    "grid_heom": alone.hierarchy_on_a_grid,
    "drive": per_step.cost_of_a_drive,
    "damping": per_step.cost_of_damping,
    "cached": alone.cached_sweeps,
    "sweep": alone.large_sweep,
    "python": from_python.cached_figure_five,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="cargo xtask bench")
    parser.add_argument("names", nargs="*", metavar="NAME", help="without any, all are run")
    parser.add_argument("--against", metavar="REVISION", help="race this commit, tag or branch")
    arguments = parser.parse_args()
    known = list(BENCHMARKS if arguments.against is None else against_revision.CASES)
    names = arguments.names or known
    if not set(names) <= set(known):
        parser.error(f"the names are: {', '.join(known)}")
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    if arguments.against is not None:
        return against_revision.race(arguments.against, names)
    for name in names:
        print(f"\n== {name}")
        BENCHMARKS[name]()


if __name__ == "__main__":
    main()
