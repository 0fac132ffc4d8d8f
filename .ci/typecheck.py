"""Run mypy on the framework and on the shipped problems.

mypy names a package after its folder, but `problems/` installs as `optfw_problems`. So mypy reads
a copy under that name, and its messages are pointed back to the real files.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COPY = Path(".mypy_cache", "sources", "optfw_problems")

if __name__ == "__main__":
    os.chdir(ROOT)
    shutil.rmtree(COPY, ignore_errors=True)
    shutil.copytree("problems", COPY, ignore=shutil.ignore_patterns("__pycache__"))
    command = [sys.executable, "-m", "mypy", "optfw", str(COPY), *sys.argv[1:]]
    checked = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=False)
    print(checked.stdout.replace(str(COPY), "problems"), end="")
    sys.exit(checked.returncode)
