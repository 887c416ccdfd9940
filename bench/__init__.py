"""Times holstein beside NumPy and QuTiP on the same physics, and checks both answers."""

import os

# This must come before NumPy is loaded: every comparison is of one core against one core.
for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"
