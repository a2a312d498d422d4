"""`photorig fit` on sessions of several cells."""
import contextlib
import json
import shutil
import sqlite3

import talks
from lab import BUILD, Lab, read_csv
from programs import Programs

SCAN = 'protocol = "spectral-scan"\nwavelengths_nm = [360, 400, 440, 480, 520]\ncriteria = 10\ninterval_s = 1\n'
FLASHES = ('protocol = "pulse"\namplitudes = [0.004, 0.016, 0.06, 0.25, 1]\nwidth_ms = 4\nbefore_ms = 20\n'
           'sweep_ms = 130\ninterval_s = 0.31\nrepeats = 4\nadapt_s = 0.2\n')
SLOW_SINE = ('protocol = "sine"\nsample_rate_hz = 100\nmean_levels = 0.1\nmodulation = 0.2\nadapt_s = 30\n'
             'settle_s = 15\ncycles = 3\nfrequencies_hz = [0.02, 0.04, 0.08, 0.15, 0.3, 0.5]\n')
ENSEMBLE = ('protocol = "flash-ensemble"\nlevels = 0.1264\nflashes_per_run = 10\nsets = 2\ninterval_s = 2\n'
            'sample_rate_hz = 200\n')


class CellsLab(Lab):
    @classmethod
    def record_cells(cls, name, preset, *cells, more=""):
        """Each cell is its name and its experiments."""
        def call(method, **params):
            return {"call": method, "params": params}

        steps, played = [call("subscribe", topics=["events"])], 0
        for index, (cell, *texts) in enumerate(cells):
            steps.append(call("new_cell", cell=cell) if index else call("open", session="FOLDER/s.prig", cell=cell))
            if texts:
                played += len(texts)
                steps += [call("queue", experiments=[{"text": text} for text in texts]),
                          {"await": "experiment_finished", "count": played}]
        with Programs(BUILD / "bin") as programs:
            talks.hold(programs, {
                "files": {"rig.toml": f'sample_rate_hz = 1000\n[simulation]\npreset = "{preset}"\n{more}'},
                "arguments": ["--rig", "rig.toml", "--clock", "lockstep", "--speed", "max"],
                "steps": [*steps, call("close"), {"await": "session_closed", "count": 1}]})
            shutil.copy(programs.folder / "s.prig", cls.folder / f"{name}.prig")

    def fit(self, kind, name, *flags):
        return json.loads(self.photorig("fit", kind, f"{name}.prig", "--json", *flags).stdout)

    def refusal(self, kind, name, *flags):
        return self.photorig("fit", kind, f"{name}.prig", *flags, status=2).stderr

    def altered(self, name, copy, script):
        shutil.copy(self.folder / f"{name}.prig", self.folder / f"{copy}.prig")
        with contextlib.closing(sqlite3.connect(self.folder / f"{copy}.prig")) as session:
            session.executescript(script)


class Cells(CellsLab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record_cells("s", "bee-blue", ("A", SCAN, SCAN), ("../B", FLASHES), ("", SCAN), ("A", SCAN), ("unused",))

    def test_every_kind_fits_each_cell_as_if_it_were_alone(self):
        for preset, text, kinds in (("bee-blue", SCAN, ["pigment"]), ("bee-green", FLASHES, ["intensity", "cascade"]),
                                    ("limulus", SLOW_SINE, ["lead", "power-law"]),
                                    ("limulus-ventral", ENSEMBLE, ["bumps"])):
            self.record_cells(preset, preset, ("A", text), ("B", text))
            for kind in kinds:
                with self.subTest(kind):
                    flags = ["--stages", "8"] if kind == "cascade" else []
                    alone = [self.fit(kind, preset, "--experiment", number, *flags) for number in "12"]
                    self.assertEqual([fit["cell"] for fit in alone], ["A", "B"])
                    self.assertNotEqual(alone[0]["tables"], alone[1]["tables"])
                    self.assertEqual(self.fit(kind, preset, *flags), {"kind": kind, "cells": alone, "warnings": []})

    def test_a_cells_experiments_are_fitted_together(self):
        fit = self.fit("pigment", "s", "--cell", "A")
        self.assertEqual(fit["cell"], "A")
        self.assertEqual({row["experiment"] for row in fit["tables"]["residuals"]}, {1, 2})

    def test_two_cells_of_one_name_stay_apart_and_the_user_is_told(self):
        self.assertIn('"A (2)"', self.photorig("fit", "pigment", "s.prig", "--cell", "A").stderr)
        fit = self.fit("pigment", "s", "--cell", "A (2)")
        self.assertEqual({row["experiment"] for row in fit["tables"]["residuals"]}, {5})

    def test_a_cell_that_cannot_be_fitted_hides_no_other(self):
        cells = self.fit("pigment", "s")["cells"]
        self.assertEqual([(each["cell"], "lambda_max_nm" in each) for each in cells],
                         [("A", True), ("../B", False), ("cell 3", True), ("A (2)", True)])
        self.assertIn("needs a spectral-scan", cells[1]["error"])
        ended = self.photorig("fit", "pigment", "s.prig")
        self.assertRegex(ended.stdout, r"(?s)cell +A\n.*lambda_max_nm.*cell +\.\./B\nerror +fit pigment needs.*"
                                       r"cell +cell 3\n.*lambda_max_nm.*cell +A \(2\)\n.*lambda_max_nm")
        self.assertIn("warning: ../B: fit pigment needs", ended.stderr)

    def test_each_cells_tables_go_into_a_folder_of_its_own(self):
        for kind in "pigment", "intensity":
            self.fit(kind, "s", "--out", "out")
        self.assertEqual({folder.name: [row["text"] for row in read_csv(folder / "fits.csv") if row["name"] == "cell"]
                          for folder in (self.folder / "out").iterdir()},
                         {"1-A": ["A"], "2-.._B": ["../B"], "3-cell 3": ["cell 3"], "4-A (2)": ["A (2)"]})

    def test_a_wrong_choice_is_refused_with_the_right_ones(self):
        self.assertIn('"A", "../B", "cell 3", "A (2)"', self.refusal("pigment", "s", "--cell", "a"))
        self.assertIn('made on "cell 3"', self.refusal("pigment", "s", "--cell", "A", "--experiment", "4"))
        self.assertIn("no sweep was played", self.refusal("pigment", "s", "--cell", "unused"))
        self.assertEqual(self.refusal("pigment", "s", "--template", "none").count("cannot be"), 1)
        self.assertRegex(self.refusal("intensity", "s", "--measure", "plateau"), "steps of 1 s")
        (self.folder / "table.csv").write_text("wavelength_nm,sensitivity\n400,1\n")
        self.assertIn("for sessions", self.photorig("fit", "pigment", "table.csv", "--cell", "A", status=2).stderr)

    def test_a_cell_without_sweeps_does_not_make_several(self):
        self.record_cells("late", "bee-blue", ("",), ("B", SCAN), ("",))
        self.assertEqual(self.fit("pigment", "late")["cell"], "B")

    def test_an_experiment_that_spans_two_cells_is_left_out_until_the_later_sweeps_are_rejected(self):
        self.altered("s", "mixed", "UPDATE events SET sample = (SELECT first_sample FROM sweeps WHERE sweep = 10) "
                                   "WHERE kind = 'new_cell' AND text = '../B'")
        fit = self.fit("pigment", "mixed", "--cell", "A")
        self.assertEqual({row["experiment"] for row in fit["tables"]["residuals"]}, {1})
        self.assertIn("sweeps from 10 on", fit["warnings"][0])
        self.assertIn("a new cell was declared", self.refusal("pigment", "mixed", "--experiment", "2"))
        self.photorig("reject", "mixed.prig", "10")
        self.assertEqual(self.fit("pigment", "mixed", "--experiment", "2")["points"], 4)

    def test_a_lost_cells_sweeps_are_left_out_and_sound_ones_after_them_are_doubted(self):
        self.altered("s", "ended", "UPDATE sweeps SET status = 'cell_lost' WHERE sweep BETWEEN 7 AND 10")
        fit = self.fit("pigment", "ended")["cells"][0]
        self.assertEqual(fit["points"], 6)
        self.assertNotIn("seemed lost", "".join(fit["warnings"]))
        self.assertIn("4 of the sweeps came from a lost cell", self.refusal("pigment", "ended", "--experiment", "2"))
        self.altered("s", "again", "UPDATE sweeps SET status = 'cell_lost' WHERE sweep = 5")
        self.assertIn("lost before sweep 6, in experiment 2", self.fit("pigment", "again")["cells"][0]["warnings"][0])
        self.assertNotIn("seemed lost", "".join(self.fit("pigment", "again", "--experiment", "2")["warnings"]))
