"""`photorig overlay`, judged by the numbers that it writes beside its figure."""
import json

from cells_test import FLASHES, SCAN, CellsLab
from lab import BUILD, read_csv


class Overlays(CellsLab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record_cells("blue", "bee-blue", ("A", SCAN, FLASHES), ("B", FLASHES))
        cls.record_cells("uv", "bee-uv", ("A", SCAN))

    def setUp(self):
        if not (BUILD / "bin/photorig-gui").exists():
            self.skipTest("figures are drawn by photorig-gui")

    def curves(self, *arguments):
        """Each named curve of the top panel, as {x: y}; and what the command said."""
        said = json.loads(self.photorig("overlay", *arguments, "--out", "o.svg", "--force", "--json").stdout)
        rows, curves = read_csv(self.folder / "o.csv"), {}
        for row in rows:
            if row["quantity"] == rows[0]["quantity"] and row["series"] and row["kind"] == "value" and row["value"]:
                curves.setdefault(row["series"], {})[float(list(row.values())[3])] = float(row["value"])
        return curves, said

    def test_spectra_of_two_sessions_keep_their_values_and_are_told_apart(self):
        curves, said = self.curves("blue.prig", "uv.prig", "--protocol", "spectral-scan")
        self.assertEqual(said["results"], 2)
        for session, peak_nm in (("blue", 440), ("uv", 360)):
            curve = curves[f"cell A, {session}"]
            self.assertEqual(max(curve, key=curve.get), peak_nm)
            self.export(session, "csv", out=session)
            for row in read_csv(self.folder / session / "sensitivity.csv"):
                if row["status"] == "ok":
                    self.assertAlmostEqual(curve[float(row["wavelength_nm"])], float(row["log_sensitivity"]), 7)
        self.assertIn("cell A, uv", (self.folder / "o.svg").read_text())

    def test_normalised_responses_start_at_zero_and_peak_at_one(self):
        curves, said = self.curves("blue.prig:2,3")
        self.assertEqual(len(curves), 10)
        self.assertRegex(" ".join(said["warnings"]), "10 curves and only 8 colours")
        curves, _ = self.curves("blue.prig:2,3", "--curve", said["curves"][3], "--normalise", "curve")
        self.assertEqual(list(curves), ["cell A", "cell B"])
        for curve in curves.values():
            before = [value for time_s, value in curve.items() if time_s < 0]
            self.assertAlmostEqual(sum(before) / len(before), 0, delta=0.01)
            self.assertAlmostEqual(max(curve.values()), 1)

    def test_what_cannot_be_laid_over_is_refused_or_named(self):
        _, said = self.curves("blue.prig:1,3")
        self.assertEqual(said["results"], 1)
        self.assertRegex(" ".join(said["warnings"]), 'Left out: cell B, since it has no figure "Spectrum"')
        for arguments, cause in ((["blue.prig"], "--protocol"),
                                 (["blue.prig:4"], 'no experiment "4"'),
                                 (["uv.prig", "--protocol", "pulse"], "no results of pulse"),
                                 (["uv.prig", "--figure", "Bode plot"], '"Spectrum"'),
                                 (["uv.prig", "--curve", "x"], "--curve"),
                                 (["uv.prig", "--input", "left"], "no input"),
                                 (["uv.prig", "--normalise", "area"], "baseline, result or curve"),
                                 (["none.prig"], "none.prig")):
            self.assertIn(cause, self.photorig("overlay", *arguments, "--out", "no.svg", status=2).stderr)
        self.assertFalse((self.folder / "no.svg").exists())
