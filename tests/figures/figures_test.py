"""`photorig figure`, with its files read by programs that we did not write."""
import csv
import io
import re
import struct
import xml.etree.ElementTree as xml

import numpy as np

from lab import Lab, read_csv

SVG = "{http://www.w3.org/2000/svg}"
FLASHES = """protocol = "pulse"
amplitudes = [0.001, 0.01]
width_ms = 20
before_ms = 50
sweep_ms = 200
interval_s = 0.5
repeats = 3
sample_rate_hz = 1000
"""
SCAN = 'protocol = "spectral-scan"\nwavelengths_nm = [380, 410, 440, 470, 500, 640]\ncriteria = 10\n'


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


class FigureLab(Lab):
    def save(self, figure, out, *more, **options):
        return self.photorig("figure", "s.prig", figure, "--out", out, *more, **options)

    def numbers(self, figure, *more):
        self.save(figure, "numbers.csv", "--force", *more)
        return read_csv(self.folder / "numbers.csv")


class Saving(FigureLab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record("s", [FLASHES, SCAN, FLASHES])
        cls.export("s", "csv", out="tables")

    def pixels(self, pdf):
        data = self.call("pdftoppm", "-r", "150", pdf, text=False).stdout
        width, height = map(int, data.split()[1:3])
        return np.frombuffer(data[-3 * width * height:], np.uint8).reshape(height, width, 3).astype(int)

    def test_every_listed_figure_can_be_saved(self):
        listed = list(csv.DictReader(io.StringIO(self.photorig("figure", "s.prig").stdout)))
        self.assertLessEqual({("", "recording"), ("1", "averages"), ("2", "spectrum"), ("2", "ramps")},
                             {(row["experiment"], row["figure"]) for row in listed})
        for row in listed:
            if row["experiment"] == "3":
                continue
            which = ["--experiment", row["experiment"]] if row["experiment"] else []
            self.save(row["figure"], "each.svg", "--force", *which)
            self.assertEqual(xml.parse(self.folder / "each.svg").find(SVG + "title").text, row["title"])

    def test_each_format_has_the_size_and_the_words_that_were_asked_for(self):
        label = "λ of the <flash> & its filter (nm)"
        for ending in ("svg", "pdf", "png"):
            self.save("spectrum", f"{ending}.{ending}", "--width-mm", "85", "--height-mm", "60", "--text-pt", "7",
                      "--dpi", "254", "--x-label", label, "--y-label", "log S", "--heading", "B")
        svg = xml.parse(self.folder / "svg.svg").getroot()
        self.assertEqual((svg.get("width"), svg.get("height")), ("85mm", "60mm"))
        self.assertAlmostEqual(float(svg.get("viewBox").split()[2]), 85 / 25.4 * 72, 1)
        texts = list(svg.iter(SVG + "text"))
        self.assertLessEqual({label, "log S", "B", "measured", "400"}, {each.text for each in texts})
        self.assertEqual({each.get("font-size") for each in texts}, {"7"})

        page = re.search(r"Page size: +([\d.]+) x ([\d.]+) pts", self.call("pdfinfo", "pdf.pdf").stdout)
        np.testing.assert_allclose([float(each) * 25.4 / 72 for each in page.groups()], [85, 60], atol=0.2)
        words = self.call("pdftotext", "pdf.pdf", "-").stdout
        for each in (label, "log S", "measured"):
            self.assertIn(each, words)

        self.assertEqual(struct.unpack(">II", (self.folder / "png.png").read_bytes()[16:24]), (850, 600))
        # The numbers keep the label that has their unit.
        self.assertIn("Wavelength (nm)", read_csv(self.folder / "svg.csv")[0])

    def test_a_range_cuts_the_curves_at_the_axes_in_svg_as_in_pdf(self):
        for out in ("cut.svg", "cut.pdf"):
            self.save("averages", out, "--experiment", "1", "--baseline", "--no-stimulus", "--no-legend", "--no-csv",
                      "--x-range", "-0.01,0.1", "--y-range", "0.1,0.4")
        self.assertFalse((self.folder / "cut.csv").exists())
        self.call("rsvg-convert", "-f", "pdf", "-o", "cut-svg.pdf", "cut.svg")
        boxes = []
        for pixels in map(self.pixels, ("cut.pdf", "cut-svg.pdf")):
            rows, columns = np.nonzero(np.ptp(pixels, axis=2) > 60)
            axis_row = np.argmax((pixels.max(axis=2) < 180).sum(axis=1))
            self.assertAlmostEqual(rows.max(), axis_row, delta=3)
            self.assertGreater(rows.min(), 10)
            boxes.append([rows.min(), rows.max(), columns.min(), columns.max()])
        np.testing.assert_allclose(*boxes, atol=3)

    def test_the_numbers_are_the_exported_ones_less_their_baseline(self):
        exported = [row for row in read_csv(self.folder / "tables/averages.csv")
                    if (row["experiment"], row["condition"], row["channel"]) == ("3", "2", "0")]
        mean, before = column(exported, "mean"), column(exported, "time_s") < 0
        for more, expected, change in (([], mean, ""),
                                       (["--baseline"], mean - mean[before].mean(), "baseline subtracted")):
            rows = [row for row in self.numbers("averages", "--experiment", "3", *more)
                    if (row["series"], row["kind"]) == ("−2 log units", "value")]
            np.testing.assert_allclose(column(rows, "value"), expected, atol=1e-6)
            self.assertEqual({row["changes"] for row in rows}, {change})

    def test_linear_sensitivity_has_uneven_errors_and_keeps_its_bounds(self):
        exported = read_csv(self.folder / "tables/sensitivity.csv")
        values = [row for row in exported if row["status"] == "ok"]
        log, se = column(values, "log_sensitivity"), column(values, "se")
        rows = self.numbers("spectrum", "--linear")
        points = [row for row in rows if (row["series"], row["kind"]) == ("measured", "value")]
        np.testing.assert_allclose(column(points, "value") + column(points, "error"), 10 ** (log + se), rtol=1e-6)
        np.testing.assert_allclose(column(points, "value") - column(points, "error_below"), 10 ** (log - se),
                                   rtol=1e-6)
        bound, = [row for row in rows if row["kind"] == "upper_bound"]
        self.assertAlmostEqual(np.log10(float(bound["value"])), float(exported[-1]["log_bound"]), 6)

    def test_what_cannot_be_drawn_is_refused_with_its_cause_and_nothing_is_written(self):
        (self.folder / "taken.csv").write_text("mine")
        for words, cause in (
                (["averages", "--out", "no.svg"], "experiments 1, 3 have a figure averages"),
                (["spectum", "--out", "no.svg"], "has no figure spectum. It has recording, averages"),
                (["spectrum", "--out", "no.jpg"], "must end in"),
                (["spectrum"], "--out"),
                (["spectrum", "--out", "taken.svg"], "taken.csv: the file exists"),
                (["spectrum", "--out", "no.svg", "--width-mm", "8,5"], "--width-mm must be a number"),
                (["spectrum", "--out", "no.svg", "--width-mm", "20", "--text-pt", "12"], "this figure needs"),
                (["spectrum", "--out", "no.svg", "--x-range", "500,400"], "from low to high"),
                (["spectrum", "--out", "no.svg", "--x-range", "0.3,0.6"], "nothing lies from 0.3 to 0.6"),
                (["spectrum", "--out", "no.svg", "--y-range", "auto", "0,1"], "the figure has 1"),
                (["spectrum", "--out", "no.svg", "--baseline"], "no baseline"),
                (["spectrum", "--out", "no.svg", "--input", "left"], "no input"),
                (["recording", "--out", "no.svg", "--linear"], "--linear is for"),
                (["raw-sweep", "--out", "no.svg", "--sweep", "999"], "no sweep 999")):
            with self.subTest(words):
                self.assertIn(cause, self.photorig("figure", "s.prig", *words, status=2).stderr)
        self.assertEqual(list(self.folder.glob("no.*")) + list(self.folder.glob("taken.svg")), [])
        self.assertEqual((self.folder / "taken.csv").read_text(), "mine")


class Light(FigureLab):
    RIG = """sample_rate_hz = 1000
[simulation]
preset = "bee-green"
bench = "led-array"
[leds.green]
wavelength_nm = 544
width_nm = 20
photons_per_cm2_s = 2e13
"""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        (cls.folder / "steps.csv").write_text("time_s,level\n0,0.1\n0.05,0.3\n0.1,0.02\n0.15,0.02\n")
        cls.record("s", [
            FLASHES + "mean_levels = [0, 0.05]\nadapt_s = 0.2\n",
            'protocol = "sine"\nmean_levels = [0.01, 0.1]\nmodulation = 0.2\nfrequencies_hz = [0.5, 20]\n'
            "cycles = 2\nadapt_s = 0.2\nsettle_s = 0.2\n",
            'protocol = "waveform"\nfile = "steps.csv"\nadapt_s = 0.2\n'], cls.RIG)

    def stimulus(self, figure, experiment, name):
        rows = [row for row in self.numbers(figure, "--experiment", experiment)
                if (row["kind"], row["series"].lstrip("'")) == ("stimulus", name)]
        return column(rows, list(rows[0])[3]), column(rows, "value")

    def test_a_flash_stands_under_its_average_at_its_time_and_level(self):
        for figure, name, mean in (("averages", "2×10¹¹ photons/cm²/s", 0),
                                   ("averages-2", "+20% on 10¹² photons/cm²/s", 0.05)):
            times, levels = self.stimulus(figure, "1", name)
            np.testing.assert_allclose(times[:5], [-0.05, 0, 0, 0.02, 0.02], atol=1e-7)
            np.testing.assert_allclose(levels, mean + np.array([0, 0, 0.01, 0.01, 0, 0]), atol=2e-5)

    def test_a_waveform_stands_under_its_average(self):
        times, levels = self.stimulus("averages", "3", "2.2×10¹² photons/cm²/s")
        np.testing.assert_allclose(np.interp([0.049, 0.051, 0.099, 0.101], times, levels), [0.1, 0.3, 0.3, 0.02],
                                   atol=2e-5)

    def test_one_cycle_of_light_stands_under_a_cycle_average(self):
        for hz in (0.5, 20):
            cycles, levels = self.stimulus("cycle-averages-2", "2", f"{hz} Hz on 2×10¹² photons/cm²/s")
            self.assertTrue(0.95 < cycles[-1] <= 1)
            # Each sample plays the value of its interval's middle.
            np.testing.assert_allclose(levels[:-1], 0.1 + 0.02 * np.sin(2 * np.pi * (cycles[:-1] + hz / 2000)),
                                       atol=1e-4)

    def test_gain_is_drawn_against_photons(self):
        rows = [row for row in self.numbers("gain-and-light", "--experiment", "2") if row["series"] == "20 Hz"]
        np.testing.assert_allclose(column(rows, "Mean light (photons/cm²/s)"), [2e11, 2e12])
