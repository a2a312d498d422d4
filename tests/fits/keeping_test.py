"""What the user adds to a session: the names of its cells, and the fits that it keeps."""
import contextlib
import shutil

from cells_test import FLASHES, SCAN, CellsLab
from lab import read_csv
from two_scans import Daemon, Refused

RIG = 'sample_rate_hz = 1000\n[simulation]\npreset = "bee-blue"\n'
ARRAY = RIG + 'bench = "led-array"\n[inputs.left]\nunit = "mV"\n'


class KeepingLab(CellsLab):
    @contextlib.contextmanager
    def opened(self, name, *cells, rig=RIG):
        """Each cell is its name and one experiment. The session is closed at the end."""
        (self.folder / "rig.toml").write_text(rig)
        with self.daemon("rig.toml") as socket:
            daemon = Daemon(socket)
            daemon.call("subscribe", topics=["events"])
            daemon.call("open", session=str(self.folder / f"{name}.prig"), cell=cells[0][0])
            for index, (cell, text) in enumerate(cells):
                if index:
                    daemon.call("new_cell", cell=cell)
                daemon.call("queue", experiments=[{"text": text}])
                self.next_event(daemon, "experiment_finished")
            yield daemon
            daemon.call("close")
            self.next_event(daemon, "session_closed")

    @staticmethod
    def next_event(daemon, kind):
        return next(told for method, told in daemon.notifications() if method == "event" and told["kind"] == kind)

    def exported(self, name, table, *flags):
        shutil.rmtree(self.folder / "out", ignore_errors=True)
        self.export(name, "csv", *flags, out="out")
        path = self.folder / "out" / f"{table}.csv"
        return read_csv(path) if path.exists() else []


class Fits(KeepingLab):
    def estimates(self, name, kind, table="fits"):
        return {(row["experiment"], row["name"]): float(row["value"]) if row["value"] else row["text"]
                for row in self.exported(name, table) if row["fit"] == kind}

    def test_a_fit_is_kept_by_request_or_command_for_one_experiment_and_input(self):
        with self.opened("open", ("A", FLASHES), ("B", FLASHES), rig=ARRAY) as daemon:
            daemon.call("keep_fit", experiment=2, kind="intensity")
            told = self.next_event(daemon, "fit_kept")
            self.assertEqual((told["experiment"], told["text"]), (2, "intensity"))
            self.photorig("fit", "intensity", "open.prig", "--cell", "A", "--input", "left", "--keep")
            daemon.call("keep_fit", experiment=1, kind="lead")
            daemon.call("keep_fit", experiment=1, kind="lead", keep=False)
            for params, cause in (({"experiment": 3, "kind": "intensity"}, "no experiment 3"),
                                  ({"experiment": 1, "kind": "bumps"}, "cannot use experiment 1"),
                                  ({"experiment": 1, "kind": "intensty"}, "intensty"),
                                  ({"experiment": 1, "kind": "intensity", "input": "right"}, "no input")):
                with self.assertRaisesRegex(Refused, cause):
                    daemon.call("keep_fit", **params)
        self.assertEqual({(row["experiment"], row["fit"]) for row in self.exported("open", "fits")},
                         {("2", "intensity")})
        for table, experiment, flags in (("fits", "2", []), ("fits_left", "1", ["--input", "left"])):
            direct = self.fit("intensity", "open", "--experiment", experiment, *flags)
            self.assertAlmostEqual(self.estimates("open", "intensity", table)[experiment, "exponent"], direct["exponent"], 7)
        for form in ("atf", "mat", "nwb"):
            self.export("open", form)

        self.photorig("fit", "intensity", "open.prig", "--drop")
        self.assertEqual(self.exported("open", "fits"), [])
        self.assertNotEqual(self.exported("open", "fits_left"), [])
        self.assertIn("no such intensity fit is kept", self.refusal("intensity", "open", "--drop"))

    def test_a_kept_fit_has_its_options_follows_the_sweeps_and_changes_no_other_result(self):
        self.record("scans", [SCAN, SCAN], RIG)
        self.assertIn("--experiment", self.refusal("pigment", "scans", "--keep"))
        readings = self.exported("scans", "spectral")
        self.assertNotEqual(readings, [])
        flags = ("--experiment", "1", "--template", "stavenga", "--criteria", "5")
        direct = self.fit("pigment", "scans", *flags, "--keep")
        kept = self.estimates("scans", "pigment")
        self.assertAlmostEqual(kept["1", "lambda_max_nm"], direct["lambda_max_nm"], 5)
        self.assertIn("--criteria 5 --template stavenga", kept["1", "options"])
        self.assertEqual(self.exported("scans", "spectral"), readings)

        self.photorig("reject", "scans.prig", "2")
        after = self.fit("pigment", "scans", *flags)["lambda_max_nm"]
        self.assertNotAlmostEqual(after, direct["lambda_max_nm"], 5)
        self.assertAlmostEqual(self.estimates("scans", "pigment")["1", "lambda_max_nm"], after, 5)
