"""Runs the methods that compare flashes, on a bee cell under an array of LEDs."""
import json
import shutil

from lab import Lab, read_csv

CELL = "polarisation_sensitivity = 6\npolarisation_angle_deg = 30\nacceptance_angle_deg = 2\n"


def rig(cell=CELL, tables="", bench='bench = "led-array"', preset="bee-green", disturbances="typical"):
    return (f'[simulation]\npreset = "{preset}"\n{bench}\ndisturbances = "{disturbances}"\n'
            f"[simulation.cell]\n{cell}\n{tables}")


class FlashLab(Lab):
    def play(self, rig_text, *experiments, status=0):
        """Each experiment is its protocol, and then its keys. Gives what was said."""
        (self.folder / "s.prig").unlink(missing_ok=True)
        (self.folder / "rig.toml").write_text(rig_text)
        names = []
        for text in experiments:
            protocol, _, keys = text.partition("\n")
            names.append(f"e{len(names)}.toml")
            (self.folder / names[-1]).write_text(f'protocol = "{protocol}"\nsample_rate_hz = 2000\n{keys}')
        return self.photorig("run", *names, "--rig", "rig.toml", "--out", "s.prig", "--speed", "max", status=status)

    def fit(self, kind, *more):
        return json.loads(self.photorig("fit", kind, "s.prig", "--json", *more).stdout)

    def tables(self):
        shutil.rmtree(self.folder / "s", ignore_errors=True)
        self.export("s", "csv", out="s")
        return lambda name: read_csv(self.folder / "s" / f"{name}.csv")

    def assert_refused(self, rig_text, experiment, pattern):
        self.assertRegex(self.play(rig_text, experiment, status=2).stderr, pattern)
        self.assertFalse((self.folder / "s.prig").exists())
