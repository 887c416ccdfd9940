"""Prints QmeQ's time for a map of diamonds, and the currents."""

import json
import sys
import time

import numpy as np
import qmeq


def main(equation: str, count: int, repulsion: float, gamma: float, kt: float) -> None:
    hopping, currents = np.sqrt(gamma / (2 * np.pi)), []
    dot = qmeq.Builder(
        nsingle=2,
        coulomb={(0, 1, 1, 0): repulsion},
        nleads=4,
        tleads={(lead, lead // 2): hopping for lead in range(4)},
        tlst=dict.fromkeys(range(4), kt),
        dband=1e4,
        kerntype=equation,
        itype=2,
    )
    started = time.perf_counter()
    for gate in np.linspace(-6, 2, count):
        dot.change(hsingle={(0, 0): gate, (1, 1): gate})
        dot.solve(masterq=False)
        for bias in np.linspace(-4.6, 4.6, count):
            dot.change(mulst={0: bias / 2, 1: -bias / 2, 2: bias / 2, 3: -bias / 2})
            dot.solve(qdq=False)
            currents.append(dot.current[0] + dot.current[2])
    print(json.dumps([time.perf_counter() - started, currents]))


if __name__ == "__main__":
    main(*json.loads(sys.argv[1]))
