"""`python -m holstein` is the program, for an environment that is not on the PATH."""

import os
import sys

from . import program

if __name__ == "__main__":
    os.execv(program(), ["holstein", *sys.argv[1:]])
