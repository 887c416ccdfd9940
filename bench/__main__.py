"""`cargo xtask bench [NAME...]`."""

import sys
from collections.abc import Callable

from bench import against_peers, alone, first_release, from_python

BENCHMARKS: dict[str, Callable[[], None]] = {
    "step": against_peers.step,
    "trajectories": against_peers.trajectories,
    "lindblad": against_peers.lindblad,
    "nmqme": lambda: against_peers.hierarchy(depth=1),
    "heom": lambda: against_peers.hierarchy(depth=2),
    "steady": against_peers.steady,
    "sites": against_peers.interacting_level,
    "diamonds": alone.diamonds,
    "non_markovian": against_peers.non_markovian,
    "iesh": against_peers.iesh,
    "fig5": alone.figure_five,
    "estimate": alone.cost_of_the_estimate,
    "figures": alone.all_figures,
    "scaling": alone.scaling,
    "memory": alone.cost_of_memory,
    "normalized": alone.cost_of_normalizing,
    "grid_heom": alone.hierarchy_on_a_grid,
    "cached": alone.cached_sweeps,
    "two_levels": first_release.two_levels,
    "desorption": first_release.desorption,
    "paper": first_release.figures,
    "sweep": first_release.large_sweep,
    "build": first_release.clean_build,
    "python": from_python.cached_figure_five,
}

if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if not set(names) <= set(BENCHMARKS):
        sys.exit(f"the benchmarks are: {', '.join(BENCHMARKS)}")
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    for name in names:
        print(f"\n== {name}")
        BENCHMARKS[name]()
