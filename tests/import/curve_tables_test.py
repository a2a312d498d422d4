"""Spectra and sensitivities, as people and their programs lay them out."""
import csv
import json
import math
import re

from averaging import Averaging
from sweep_tables_test import TABLES, table

NM = [480, 490, 500, 510, 520]
LAMP = [1, 5, 10, 5, 1]
LED = [2, 3, 9, 4, 2]
# Of 500 nm, from h and c.
PHOTONS_A_JOULE = 500e-9 / (6.62607015e-34 * 299792458)


class Spectra(Averaging):
    def run_on(self, file, *options, status=0):
        return self.photorig("spectrum", self.path_of(file), *options, status=status)

    def rows(self, file, *options):
        return list(csv.DictReader(self.run_on(file, *options).stdout.splitlines()))

    def points(self, file, *options):
        return [(float(row["wavelength_nm"]), float(row["value"])) for row in self.rows(file, *options)]

    def check(self, values, *files, options=()):
        for file in files:
            with self.subTest(file):
                self.assertEqual(self.points(file, *options), list(zip(NM, values)))

    def refused(self, file, *options):
        return self.run_on(file, *options, status=2).stderr

    def test_units_give_their_photons(self):
        for name, photons in [("photons-per-square-micron", 1e9), ("photons-per-um2", 1e9),
                              ("upper-case-micro", 1e-5 * PHOTONS_A_JOULE), ("scaled-unit", 1e13),
                              ("log-photons", 1e13), ("jeti", 1e-3 * PHOTONS_A_JOULE)]:
            with self.subTest(name):
                ended = self.run_on(TABLES / f"{name}.csv")
                self.assertEqual(ended.stderr, "")
                # Our own output reads as its source did.
                self.assertEqual(self.run_on(ended.stdout).stdout, ended.stdout)
                row = self.rows(TABLES / f"{name}.csv")[2]
                self.assertAlmostEqual(float(row["photons_per_cm2_s_nm"]) / photons, 1, places=8)

    def test_logarithms_are_undone_for_the_shape_too(self):
        file = TABLES / "log-photons.csv"
        self.assertAlmostEqual(float(self.rows(file)[0]["relative_photons"]), 0.1)
        powers = table("nm,photons", NM, [10 ** float(row["value"]) for row in self.rows(file)])
        self.assertEqual(self.rows(file, "--band"), self.rows(powers, "--band"))
        under_names = table("Wavelength,log flux\nnm,photons/cm2/s/nm", NM, LAMP)
        self.assertEqual(self.rows(under_names)[2]["photons_per_cm2_s_nm"], "1e+10")
        self.assertIn(":3:", self.refused(table("nm,log photons", NM, [1, 4000, 1, 1, 1])))

    def test_a_radiance_has_a_shape_but_no_photons_for_an_area(self):
        row = self.rows(TABLES / "radiance.csv")[2]
        self.assertEqual((row["quantity"], row["relative_photons"], row["photons_per_cm2_s_nm"]),
                         ("energy", "1", ""))
        self.assertIn("steradian", self.run_on(TABLES / "radiance.csv").stderr)

    def test_what_stands_around_the_table_is_passed_over(self):
        self.check(LAMP, TABLES / "zeros-in-title.csv", TABLES / "footer.txt",
                   table("Start,380nm\nEnd,780nm\nWavelength,lamp", NM, LAMP),
                   table("Wavelength,lamp", [f"{nm} nm" for nm in NM], LAMP),
                   table("# wavelength_um lamp", [nm / 1000 for nm in NM], LAMP, separator=" "),
                   table("Wavelength (Å),lamp", [nm * 10 for nm in NM], LAMP))
        self.check([value / 1000 for value in LAMP], TABLES / "sekonic-like.csv")
        self.assertIn("not a text file", self.refused(b"nm,lamp\n480,1\n490,5\n\0\0\0\0\n510,5\n"))
        self.assertIn("must be in nm", self.refused(table("Wavelength (cm-1),lamp", NM, LAMP)))

    def test_of_two_labelled_blocks_the_finer_is_read(self):
        blocks = [f"Spectral Data {nm}[nm]" for nm in [*range(480, 501, 5), *range(480, 501)]]
        self.assertEqual(self.points(table("Title,lamp", blocks, range(26))),
                         list(zip(range(480, 501), range(5, 26))))

    def test_a_spectrum_may_lie_in_a_row(self):
        for options in (), ("--column", "3"):
            self.check([150, 500, 1000, 500, 100], TABLES / "transposed.csv", options=options)
        self.check(LAMP, table("", ["wavelength", "lamp"], *zip(NM, LAMP)), table("", *zip(LAMP, NM)),
                   table("", ["", 0], *zip(NM, LAMP)), table("", *zip([f"X{nm}" for nm in NM], LAMP)))

    def test_a_damaged_wavelength_in_a_row_is_refused(self):
        for cell in "", "48O":
            self.assertIn(":1: ", self.refused(table("", *zip([cell, *NM[1:]], LED))))

    def test_one_of_several_spectra_is_chosen_as_the_message_says(self):
        for text in [table("", ["name", "lamp", "led"], *zip(NM, LAMP, LED)),
                     table("source,nm,power", ["lamp"] * 5 + ["led"] * 5, NM * 2, LAMP + LED),
                     table("nm,lamp,nm,led", range(400, 405), LAMP, NM, LED)]:
            self.assertRegex(self.refused(text), "--column: .*led")
            self.check(LED, text, options=("--column", "led"))
        for text in table("", *zip(NM, LAMP, LED)), table("", range(400, 405), LAMP, NM, LED):
            last = re.search(r"--column: .*(\d)", self.refused(text))[1]
            self.check(LED, text, options=("--column", last))
        self.assertIn("several spectra", self.refused(table("nm,power", NM * 2, LAMP + LED)))

    def test_blank_ends_are_left_out_and_a_hole_is_refused(self):
        self.check(LAMP, table("nm,lamp", [470, *NM, 530], ["", *LAMP, "NaN"]))
        self.assertIn(":4: column lamp has no value", self.refused(table("nm,lamp", NM, [1, 5, "", 5, 1])))


class Pigments(Averaging):
    def run_on(self, file, *options, status=0):
        return self.photorig("fit", "pigment", self.path_of(file), "--json", *options, status=status)

    def check(self, peak_nm, file, *options):
        with self.subTest(file=file, options=options):
            fit = json.loads(self.run_on(file, *options).stdout)
            self.assertAlmostEqual(fit["lambda_max_nm"], peak_nm, delta=0.05)
            return fit

    def test_columns_without_a_header_are_chosen_by_number(self):
        file = TABLES / "pigment-three-headerless.csv"
        self.assertIn("--column: 1 to 4", self.run_on(file, status=2).stderr)
        self.assertIn("holds the wavelengths", self.run_on(file, "--column", "1", status=2).stderr)
        for column, peak_nm in ("2", 560), ("3", 530), ("4", 440):
            self.check(peak_nm, file, "--column", column)

    def test_a_curve_may_end_early(self):
        self.assertEqual(self.check(440, TABLES / "pigment-ends-early.csv", "--column", "short")["points"], 13)

    def test_order_scale_and_layout_do_not_move_the_peak(self):
        for name in "wavelength-last.txt", "log-as-unit.csv", "percent.csv":
            self.check(500, TABLES / f"pigment-{name}")
        values, nm = zip(*(map(float, line.split()) for line in
                           (TABLES / "pigment-wavelength-last.txt").read_text().splitlines()))
        logs = [math.log10(value) for value in values]
        for text in [table("", *zip(nm, values)), table(",Wavelength..nm.,S", range(16), nm, values),
                     table("λ (µm),Mean,SD", [each / 1000 for each in nm], values, [0.01] * 16),
                     table("nm,ln S", nm, map(math.log, values)), table("nm,R1-6 log S", nm, logs),
                     table("# wavelength rel_log10_sensitivity", nm, logs, separator=" ")]:
            self.check(500, text)
        message = self.run_on(table("", nm, logs), status=2).stderr
        self.check(500, table(message.split()[-1], nm, logs))
