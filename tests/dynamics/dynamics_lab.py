"""Runs one experiment at a time, and reads its tables."""
import json

import numpy as np

from lab import SOURCE, Lab, read_csv


def example(name):
    return (SOURCE / "docs/examples/dynamics" / name).read_text()


def column(rows, name):
    return np.array([float(row[name] or "nan") for row in rows])


class DynamicsLab(Lab):
    def attempt(self, name, experiment, rig, status=0):
        (self.folder / f"{name}.toml").write_text(experiment)
        if not rig.startswith("sim:"):
            (self.folder / f"{name}-rig.toml").write_text(rig)
            rig = f"{name}-rig.toml"
        return self.photorig("run", f"{name}.toml", "--rig", rig, "--out", f"{name}.prig", "--speed", "max",
                             "--seed", "1", status=status)

    def play(self, name, experiment, rig):
        ended = self.attempt(name, experiment, rig)
        self.export(name, "csv", out=name)
        return ended

    def table(self, name, table):
        return read_csv(self.folder / name / f"{table}.csv")

    def fit(self, kind, file, *more):
        return json.loads(self.photorig("fit", kind, file, "--json", *more).stdout)

    def assert_refused(self, experiment, rig, pattern):
        self.assertRegex(self.attempt("refused", experiment, rig, status=2).stderr, pattern)
        self.assertFalse((self.folder / "refused.prig").exists())
