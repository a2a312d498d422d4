"""Prints how far from the criterion the comparator fired. See docs/first-day.md.

Usage: threshold_offset.py FOLDER, the CSV export with --sweeps of ramps at one wavelength.
"""

import csv
import sys
from pathlib import Path
from statistics import mean, stdev

# The response is averaged over this many samples on either side of the moment.
HALF_WINDOW = 5
FIRED = ("ok", "false_trigger", "too_sensitive")


def sweeps(path: Path) -> list[list[float]]:
    """The columns after the time."""
    with path.open(encoding="utf-8", newline="") as file:
        rows = list(csv.reader(file))[1:]
    return [[float(cell) for cell in column] for column in zip(*rows)][1:]


def main(folder: Path) -> None:
    with (folder / "spectral_readings.csv").open(encoding="utf-8", newline="") as file:
        readings = list(csv.DictReader(file))
    if len(readings) < 2 or any(row["status"] not in FIRED for row in readings):
        sys.exit("It takes two ramps or more, each ended by the comparator. See their status.")
    criterion = max((float(row["criterion"]) for row in readings), key=abs)
    offsets = []
    for response, transmission in zip(
        sweeps(folder / "sweeps_e1_c1.csv"), sweeps(folder / "sweeps_e1_c1_transmission.csv")
    ):
        lit = [sample for sample, share in enumerate(transmission) if share > 0]
        fired = lit[-1] + 1
        size = mean(response[fired - HALF_WINDOW : fired + HALF_WINDOW]) - mean(response[: lit[0]])
        offsets.append(size - criterion)
    print(
        f"In {len(offsets)} ramps it fired at {criterion + mean(offsets):.2f}"
        f" (sd {stdev(offsets):.2f}) for a criterion of {criterion:g}:"
        f" an offset of {mean(offsets) / criterion:+.1%}."
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        main(Path(sys.argv[1]))
    except FileNotFoundError as missing:
        sys.exit(f"There is no {missing.filename}. Export a session of ramps with --sweeps.")
