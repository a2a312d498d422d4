"""Runs `photorig average` on a file, or on text that is put in one."""
import csv
from pathlib import Path

from lab import Lab

FILES = Path(__file__).resolve().parent / "recordings"


class Averaged:
    def __init__(self, ended):
        self.rows = list(csv.DictReader(ended.stdout.splitlines()))
        self.warnings = ended.stderr

    def column(self, name):
        return [float(row[name] or "nan") for row in self.rows]

    def at(self, time_s):
        """The mean, its unit and n."""
        (row,) = (row for row in self.rows if abs(float(row["time_s"]) - time_s) < 1e-9)
        return float(row["mean"]), row["unit"], int(row["n"])


class Averaging(Lab):
    def path_of(self, file):
        if isinstance(file, Path):
            return file
        path = self.folder / "recording"
        path.write_bytes(file.encode() if isinstance(file, str) else file)
        return path

    def average(self, file, *options):
        return Averaged(self.photorig("average", self.path_of(file), *options))

    def refusal(self, file, *options):
        ended = self.photorig("average", self.path_of(file), *options, status=2)
        self.assertEqual(ended.stdout, "")
        return ended.stderr
