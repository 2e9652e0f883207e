"""Makes this study again, in the folder `again`."""

import argparse
import csv
import json
import math
import os
import subprocess
import sys
import venv
import zipfile
from pathlib import Path

TOP = Path(__file__).resolve().parent
COSTS = ("seconds", "peak_memory")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--here", action="store_true", help="install nothing, and use the packages at hand")
    parser.add_argument("--jobs", help="worker processes; by default all cores")
    asked = parser.parse_args()
    os.chdir(TOP)
    stated = json.loads(Path("reproduce.json").read_text(encoding="utf-8"))
    harness = [sys.executable if asked.here else new_environment(), "-m", "harness"]
    folders = [*(str(TOP / each) for each in stated["import"]), os.environ.get("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    jobs = ["--jobs", asked.jobs] if asked.jobs else []
    # A status of 1 means that some fits failed, as they may have the first time.
    if subprocess.call([*harness, "run", "study.toml", "--no-report", "--out", "again/run", *jobs]) not in (0, 1):
        return 2
    if subprocess.call([*harness, "report", "again/run", "--archive", "again/study.zip", *stated["report"]]):
        return 2
    with zipfile.ZipFile("again/study.zip") as packed:
        packed.extractall("again", [name for name in packed.namelist() if name.startswith("results/")])
    old, new = figures("results/summary.csv"), figures("again/results/summary.csv")
    differing = [cell for cell in old | new if not is_same(old.get(cell), new.get(cell))]
    for cell in differing[:10]:
        print(f"{cell[2]} of {cell[0]} on {cell[1]} was {old.get(cell)}, and is {new.get(cell)}")
    print(f"again/results: {len(differing)} of the summary's {len(old)} figures differ, apart from times and memory.")
    return int(bool(differing))


def new_environment() -> str:
    venv.create(home := TOP / "again" / "environment", with_pip=True)
    python = str(home / ("Scripts" if os.name == "nt" else "bin") / "python")
    if subprocess.call([python, "-m", "pip", "install", "--quiet", "--requirement", "requirements.txt"]):
        sys.exit("The pinned versions could not be installed. README.md says which Python they are for.")
    return python


def figures(path: str) -> dict[tuple[str, str, str], str]:
    with Path(path).open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    return {(row["selector"], row["dgp"], k): v for row in rows for k, v in row.items() if not k.startswith(COSTS)}


def is_same(old: str | None, new: str | None) -> bool:
    """Another processor may round the last digits differently."""
    try:
        return old == new or math.isclose(float(old or "nan"), float(new or "nan"), rel_tol=1e-6, abs_tol=1e-9)
    except ValueError:
        return False


if __name__ == "__main__":
    sys.exit(main())
