"""`photorig pool` on simulated cells whose peaks are known."""
import json
import math
import shutil
import statistics

from lab import BUILD, PULSE, Lab, read_csv
from two_scans import Daemon

SCAN = ('protocol = "spectral-scan"\nwavelengths_nm = [420, 460, 500, 520, 540, 560, 580, 600]\n'
        "criteria = 10\ninterval_s = 1\n")
# Each session's peak, species, genotype and animal.
CELLS = {"a": (538, "Apis mellifera", "wild", "1"), "b": (541, "honeybee", "wild", "1"),
         "c": (545, "A. mellifera", "snow", "2"), "d": (536, "Apis mellifera", "snow", "3"),
         "blue": (450, "Bombus terrestris", "", "")}


class Pooling(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        (cls.folder / "scan.toml").write_text(SCAN)
        for seed, (name, (peak, species, genotype, animal)) in enumerate(CELLS.items(), 1):
            (cls.folder / "rig.toml").write_text(
                f'sample_rate_hz = 1000\n[simulation]\npreset = "bee-green"\nseed = {seed}\n'
                f"[simulation.cell]\nlambda_max_nm = {peak}\n")
            about = ["--genotype", genotype, "--subject-id", animal] if animal else []
            cls.photorig("run", "scan.toml", "--rig", "rig.toml", "--out", f"{name}.prig", "--speed", "max",
                         "--species", species, *about)
        cls.four = [f"{name}.prig" for name in "abcd"]
        # Three cells in one session, the second of which had no scan.
        with cls.daemon("sim:bee-green") as socket:
            client = Daemon(socket)
            client.call("subscribe", topics=["events"])
            client.call("open", session=str(cls.folder / "day.prig"), cell="R1")
            for cell, text in (None, SCAN), ("R7", PULSE), ("R1", SCAN):
                client.call("new_cell" if cell else "queue", experiments=[{"text": text}],
                            **({"cell": cell} if cell else {}))
                next(told for _, told in client.notifications() if told.get("kind") == "experiment_finished")
            client.call("close")
            next(told for _, told in client.notifications() if told.get("kind") == "session_closed")

    def pool(self, *arguments):
        return json.loads(self.photorig("pool", "pigment", *arguments, "--json").stdout)

    def refusal(self, *arguments):
        return self.photorig("pool", "pigment", *arguments, status=2).stderr

    def test_the_error_is_that_between_the_cells_and_not_their_own(self):
        pooled = self.pool(*self.four)
        peaks = [json.loads(self.photorig("fit", "pigment", name, "--json").stdout)["lambda_max_nm"] for name in self.four]
        self.assertEqual([cell["lambda_max_nm"] for cell in pooled["cells"]], peaks)
        self.assertEqual((pooled["n"], pooled["animals"]), (4, 3))
        self.assertEqual(pooled["warnings"], ["the cells differ in genotype: snow; wild. --by genotype keeps them apart"])
        self.assertAlmostEqual(pooled["lambda_max_nm"], statistics.mean(peaks))
        self.assertAlmostEqual(pooled["lambda_max_se_nm"], statistics.stdev(peaks) / 2)
        self.assertAlmostEqual(pooled["lambda_max_ci95_nm"][1] - pooled["lambda_max_nm"],
                               3.182446 * pooled["lambda_max_se_nm"], 4)
        # The true peaks give 540 ± 1.958.
        self.assertAlmostEqual(pooled["lambda_max_nm"], 540, delta=1)
        self.assertAlmostEqual(pooled["lambda_max_se_nm"], 1.958, delta=0.5)

    def test_the_tables_hold_the_means_the_cells_and_the_mean_curve(self):
        said = self.photorig("pool", "pigment", *self.four, "--out", "tables").stdout
        self.assertRegex(said, r"4 cells of 3 animals")
        [mean] = [row for row in read_csv(self.folder / "tables/pool.csv") if row["estimate"] == "lambda_max_nm"]
        self.assertAlmostEqual(float(mean["value"]), 540, delta=1)
        self.assertEqual([row["session"] for row in read_csv(self.folder / "tables/pool_cells.csv")
                          if row["estimate"] == "lambda_max_nm"], self.four)
        curve = {float(row["at"]): row for row in read_csv(self.folder / "tables/pool_curve.csv")}
        # Govardovskii's template with its peak at 540 nm.
        for wavelength, share in (540, 1.00095), (600, 0.35471):
            self.assertAlmostEqual(float(curve[wavelength]["log_value"]), math.log10(share), delta=0.03)
        self.assertGreater(float(curve[600]["se"]), float(curve[540]["se"]))
        self.assertIn("--force", self.refusal(*self.four, "--out", "tables"))

    def test_groups_have_means_of_their_own_and_none_together(self):
        pooled = self.pool(*self.four, "blue.prig", "--by", "species")
        self.assertNotIn("lambda_max_nm", pooled)
        bees, bumblebees = pooled["groups"]
        self.assertEqual((bees["species"], bees["n"], bumblebees["n"]), ("Apis mellifera", 4, 1))
        self.assertNotIn("lambda_max_nm", bumblebees)
        self.assertIn("differ in genotype: snow; wild", bees["warnings"][0])
        self.assertIn("one cell gives no error", bumblebees["warnings"][0])
        for group, truth in zip(self.pool(*self.four, "--by", "genotype")["groups"], (539.5, 540.5)):
            self.assertAlmostEqual(group["lambda_max_nm"], truth, delta=1.5)

    def test_an_animal_counts_once_however_many_cells_it_gave(self):
        pooled = self.pool(*self.four, "--animals")
        a, b, c, d = (cell["lambda_max_nm"] for cell in pooled["cells"])
        self.assertEqual(pooled["n"], 3)
        self.assertAlmostEqual(pooled["lambda_max_se_nm"], statistics.stdev([(a + b) / 2, c, d]) / math.sqrt(3))
        self.assertIn("blue.prig does not name its animal", self.refusal("a.prig", "blue.prig", "--animals"))

    def test_labels_come_from_the_command_line_a_table_or_the_cells_names(self):
        def groups(*arguments):
            return [(group["group"], group["n"]) for group in self.pool(*arguments)["groups"]]

        self.assertEqual(groups("dark=a.prig", "light=b.prig", "dark=day.prig"), [("dark", 3), ("light", 1)])
        self.assertEqual(groups("day.prig", "a.prig", "--by", "cell"), [("R1", 2), ("no cell", 1)])
        (self.folder / "labels.csv").write_bytes(
            '\ufeffsep=;\r\nSession;Cell;Region\r\nday;R1 (2);"rim; dorsal"\r\nday.prig;;main\r\na;;main\xa0\r\ngone;;main\r\n'.encode())
        arguments = "day.prig", "a.prig", "--labels", "labels.csv"
        self.assertEqual(groups(*arguments), [("main", 2), ("rim; dorsal", 1)])
        self.assertIn("labels.csv:6: this row fits none of the cells", self.pool(*arguments)["warnings"])
        for text, cause in (("a,x\nb,y\n", "need headings"), ("session,region\n", "none of the cells has a region"),
                            ("session,region\na,x\na,y\n", "labels.csv:3: a.prig has its labels from line 2"),
                            ("session,region\na,x,y\n", "labels.csv:2: the row has more columns")):
            (self.folder / "labels.csv").write_text(text)
            self.assertIn(cause, self.refusal(*arguments))

    def test_a_cell_without_a_fit_or_counted_twice_is_named_and_left_out(self):
        shutil.copy(self.folder / "a.prig", self.folder / "copy.prig")
        pooled = self.pool("day.prig", "a.prig", "copy.prig")
        self.assertEqual((pooled["n"], ["error" in cell for cell in pooled["cells"]]), (3, [False, True, False, False, True]))
        self.assertIn("day.prig, R7 is left out", pooled["warnings"][0])
        self.assertIn("copy.prig is left out: this recording is counted already, in a.prig", pooled["warnings"])

    def test_a_cells_own_warning_is_shown_under_its_name(self):
        shutil.copy(self.folder / "a.prig", self.folder / "lost.prig")
        self.sql("lost", "UPDATE sweeps SET status = 'cell_lost' WHERE sweep = 2")
        ran = self.photorig("pool", "pigment", "lost.prig", "b.prig")
        self.assertIn("warning: lost.prig: the cell seemed lost", ran.stderr)
        self.assertRegex(ran.stdout, r"lost.prig .*\[\d warning")

    def test_blue_and_green_cells_are_not_averaged_in_silence(self):
        warnings = "\n".join(self.pool("a.prig", "b.prig", "blue.prig")["warnings"])
        self.assertIn("differ in species: Apis mellifera; Bombus terrestris", warnings)
        self.assertRegex(warnings, r"lambda_max_nm falls into classes, with no cell between 4\d\d.* and 53")

    def test_cells_that_agree_too_well_do_not_make_a_sure_mean_in_silence(self):
        self.photorig("run", "scan.toml", "--rig", "rig.toml", "--out", "twin.prig", "--speed", "max")
        warnings = "\n".join(self.pool("blue.prig", "twin.prig")["warnings"])
        self.assertIn("blue.prig and twin.prig have the very same estimates", warnings)
        self.assertIn("lambda_max_nm differs less between the cells than their own errors allow", warnings)

    def test_polarisation_is_pooled_by_logarithms_and_doubled_angles_and_a_bound_is_no_value(self):
        (self.folder / "turn.toml").write_text('protocol = "polarisation"\n')
        names = []
        for ratio, angle in (2, 170), (8, 10), (4, 175), (4, 15), (1000, 2.5):
            (self.folder / "turning.toml").write_text(
                f'sample_rate_hz = 1000\n[simulation]\npreset = "bee-green"\nbench = "led-array"\nseed = {len(names) + 1}\n'
                f"[simulation.cell]\npolarisation_sensitivity = {ratio}\npolarisation_angle_deg = {angle}\n")
            names.append(f"turn-{len(names)}.prig")
            self.photorig("run", "turn.toml", "--rig", "turning.toml", "--out", names[-1], "--speed", "max")
        pooled = json.loads(self.photorig("pool", "polarisation", *names, "--json").stdout)
        self.assertAlmostEqual(pooled["ps"], 4, delta=0.2)
        self.assertAlmostEqual(pooled["phi_max_deg"], 2.5, delta=1)
        self.assertEqual((pooled["n"], pooled["ps_n"], pooled["phi_max_n"]), (5, 4, 5))
        self.assertIn("ps is only a bound in turn-4.prig", "\n".join(pooled["warnings"]))
        self.assertRegex(self.photorig("card", names[-1]).stdout, r"PS +at least \d")

    def test_the_figure_has_each_cell_and_each_groups_mean(self):
        if not (BUILD / "bin/photorig-gui").exists():
            self.skipTest("the window's program draws it")
        self.photorig("pool", "pigment", *self.four, "--by", "genotype", "--figure", "peaks.csv")
        drawn = (self.folder / "peaks.csv").read_text()
        pooled = self.pool(*self.four, "--by", "genotype")
        for each in pooled["cells"] + pooled["groups"]:
            self.assertIn(str(each["lambda_max_nm"])[:6], drawn)

    def test_too_few_cells_or_a_slip_give_a_message_and_no_number(self):
        for arguments, cause in ((["a.prig"], "at least two cells"), (["a.prig", "a.prig"], "counted already"),
                                 (["a.prig", "c.prig", "--by", "genotype"], "in one group"),
                                 (["a.prig", "scan.toml"], "scan.toml"), (["a.prig", "gone.prig"], "gone.prig"),
                                 (["a.prig", "b.prig", "--by", "colour"], 'grouped by "colour"'),
                                 (["a.prig", "b.prig", "--by", "sex"], "none of the cells has a sex"),
                                 (["a.prig", "b.prig", "--stages", "3"], "takes no --stages")):
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(*arguments))
