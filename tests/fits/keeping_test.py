"""What the user adds to a session: the names of its cells, and the fits that it keeps."""
import contextlib
import json
import shutil

from cells_test import FLASHES, SCAN, CellsLab
from lab import SOURCE, read_csv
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


class Names(KeepingLab):
    def assert_cells(self, name, *cells):
        self.assertEqual([row["cell"] for row in self.exported(name, "experiments")], list(cells))
        self.assertEqual(self.sql(name, "SELECT name FROM cells ORDER BY cell"), [(each,) for each in cells])

    def rename(self, session, cell, name):
        return json.loads(self.photorig("rename-cell", name, "--cell", cell, "--session", f"{session}.prig",
                                        "--json").stdout)["cells"]

    def test_an_earlier_cell_is_renamed_while_the_session_is_open_and_no_other_changes(self):
        with self.opened("open", ("A", FLASHES), ("", FLASHES), ("A", FLASHES)) as daemon:
            daemon.call("describe", old_cell="cell 2", cell="Zelle α")
            told = self.next_event(daemon, "cell_renamed")
            self.assertEqual((told["text"], told["value"]), ("Zelle α", 2))
            self.assertEqual(self.rename("open", "A", "R0"), ["R0", "Zelle α", "A (2)"])
            self.photorig("rename-cell", "R7", "--cell", "1")
            for params, cause in (({"old_cell": "R7", "cell": "Zelle α"}, "another cell"),
                                  ({"old_cell": "R7", "cell": " "}, "needs a name"),
                                  ({"old_cell": "R7", "cell": "a\nb"}, "one line"),
                                  ({"old_cell": "A", "cell": "B"}, 'no cell "A"'),
                                  ({"old_cell": "R7"}, "goes with"),
                                  ({"old_cell": "R7", "cell": "B", "sex": "F"}, "no other key")):
                with self.assertRaisesRegex(Refused, cause):
                    daemon.call("describe", **params)
            session = daemon.call("describe", species="Apis")["session"]
            self.assertEqual([each["cell"] for each in session["experiments"]], ["R7", "Zelle α", "A (2)"])
        self.assert_cells("open", "R7", "Zelle α", "A (2)")

        self.rename("open", "2", "R8")
        self.rename("open", "R7", "A")
        self.assert_cells("open", "A", "R8", "A (2)")
        self.assertEqual(self.fit("intensity", "open", "--cell", "R8")["cell"], "R8")
        self.assertIn(('the name of cell 2 was "Zelle α", and is now "R8"',),
                      self.sql("open", "SELECT text FROM events WHERE kind = 'described'"))
        before = (self.folder / "open.prig").read_bytes()
        for words, cause in ((["A", "--cell", "R8"], "another cell"), (["B", "--cell", "4"], "from 1 to 3"),
                             (["", "--cell", "A"], "needs a name"), (["B"], "several cells")):
            self.assertIn(cause, self.photorig("rename-cell", *words, "--session", "open.prig", status=2).stderr)
        self.assertEqual((self.folder / "open.prig").read_bytes(), before)

    def test_a_session_of_the_first_format_stays_one(self):
        shutil.copy(SOURCE / "tests/data/format-1.prig", self.folder / "old.prig")
        self.assertEqual(self.rename("old", "1", "R1")[0], "R1")
        self.assertEqual(self.sql("old", "PRAGMA user_version"), [(1,)])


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
