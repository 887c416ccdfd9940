"""A newcomer's first lines, in an environment that has only the wheel and what it asks for."""

import subprocess
import sys

import holstein

subprocess.run([sys.executable, "-m", "holstein", "init", "starter"], check=True)
result = holstein.run("starter.yaml", only="qme")
assert len(result.table("qme", "series")) == 707
