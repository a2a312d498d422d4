import os
import unittest

from flash_lab import FlashLab, rig

REFERENCE = os.environ.get("PHOTORIG_REFERENCE_DIR")
REAL_PEAKS_NM = 427, 447, 465, 470, 505, 517, 540, 594, 635, 659


def real_leds():
    """Of unequal strength, as no array's are equal."""
    return "".join(f'[leds.led{i}]\nspectrum = "{REFERENCE}/lab-data/leds/stlab_full_drive.csv"\n'
                   f'spectrum_column = "led{i}"\nspectrum_quantity = "energy"\nphotons_per_cm2_s = {1 + i % 3}e14\n'
                   for i in range(len(REAL_PEAKS_NM)))


class RealLeds(FlashLab):
    @unittest.skipUnless(REFERENCE, "SKIPPED: needs PHOTORIG_REFERENCE_DIR")
    def test_real_leds_give_the_pigment_within_3_nm(self):
        for peak_nm in 440, 500, 540:
            self.play(rig(f"lambda_max_nm = {peak_nm}", real_leds()), "led-scan")
            self.assertAlmostEqual(self.fit("pigment")["lambda_max_nm"], peak_nm, delta=3)
        photons = [float(row["photons_per_cm2_s"]) for row in self.tables()("led_scan")]
        self.assertLess(max(photons) / min(photons), 1.01)


class Scans(FlashLab):
    def test_a_curve_from_a_weak_led_does_not_make_the_strong_ones_dazzle(self):
        leds = "".join(f"[leds.led{nm}]\nwavelength_nm = {nm}\nphotons_per_cm2_s = {photons}\n"
                       for nm, photons in ((500, 1e13), (450, 3e15), (530, 3e15), (590, 3e15)))
        self.play(rig("", leds), "intensity-series", "led-scan\nrepeats = 1")
        flashes = self.tables()("flashes")
        series, scan = (max(float(row["photons_per_cm2_s"]) for row in flashes if row["experiment"] == number)
                        for number in "12")
        self.assertLess(scan, series)

    def test_what_a_cell_does_not_see_is_a_bound(self):
        self.play(rig("", preset="bee-uv"), "led-scan")
        self.assertAlmostEqual(self.fit("pigment")["lambda_max_nm"], 344, delta=3)
        curve = self.tables()("sensitivity")
        self.assertEqual(float(curve[0]["log_sensitivity"]), 0)
        self.assertEqual({row["status"] for row in curve[-6:]}, {"not_reached"})
        self.assertTrue(all(row["log_sensitivity"] == "" and float(row["log_bound"]) < -1.5 for row in curve[-6:]))

    def test_a_background_adapts_one_of_two_coupled_cells(self):
        self.play(rig("neighbour_nm = 344\nneighbour_share = 0.4"), "led-scan",
                  "led-scan\nadapt_s = 1\nbackgrounds = { led585 = 0.3 }")
        curves = {(row["experiment"], round(float(row["wavelength_nm"]))): float(row["log_sensitivity"] or "nan")
                  for row in self.tables()("sensitivity")}
        self.assertNotIn(("2", 585), curves)
        self.assertGreater(curves["2", 340] - curves["2", 531], curves["1", 340] - curves["1", 531] + 0.2)
        self.assertGreater(curves["2", 340], curves["2", 531])
        self.assertRegex(self.fit("pigment")["note_backgrounds"], "--experiment: 2")

    def test_an_opponent_response_is_a_voltage_and_no_sensitivity(self):
        said = self.play(rig("lambda_max_nm = 344\nneighbour_nm = 544\nneighbour_share = -0.3"), "led-scan")
        self.assertIn("opposite direction", said.stderr)
        table = self.tables()
        green = [row["led"] for row in table("led_scan")].index("led531")
        self.assertLess(float(table("led_scan")[green]["response"]), -1)
        self.assertEqual([table("sensitivity")[green][column] for column in ("status", "log_sensitivity")], ["opposite", ""])

    def test_a_curve_that_a_weak_led_left_near_the_noise_is_measured_anew(self):
        leds = "".join(f"[leds.l{nm}]\nwavelength_nm = {nm}\nphotons_per_cm2_s = {3e12 if nm == 365 else 1e14}\n"
                       for nm in (365, 420, 470, 520, 570, 620))
        self.play(rig("", leds), "intensity-series", "led-scan")
        self.assertEqual({row["led"] for row in self.tables()("intensity_curve")} - {"l520", "l570"}, {"l365"})
        self.assertEqual({row["from_experiment"] for row in self.tables()("intensity_curve")}, {"1", "2"})
        self.assertAlmostEqual(self.fit("pigment")["lambda_max_nm"], 544, delta=3)
