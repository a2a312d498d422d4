"""Corner and fusion frequencies, against closed forms."""
import numpy as np
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from dynamics_lab import DynamicsLab, column, example

THIRDS = 2 ** (np.arange(25) / 3)


def three_poles_squared(hz):
    return 10 / (1 + (2 * np.pi * hz * 0.002) ** 2) ** 3


def fly(hz, level=0.5):
    """The preset's small-signal response, in mV a level."""
    leak = 1 + brentq(lambda mv: mv * (1 + mv / 60) ** 5 - 450 * level, 0, 450) / 60
    lag = 1 / (1 + 2j * np.pi * hz * 0.0013 / leak)
    feedback = (1 - 1 / leak) * sum(lag**i for i in range(1, 6))
    return 450 * (lag / leak) ** 5 / (1 + feedback) * np.exp(-2j * np.pi * hz * 0.003)


def fly_falls_to(share):
    peak = np.abs(fly(np.arange(1, 100))).max()
    return brentq(lambda hz: abs(fly(hz)) - share * peak, 100, 600)


class KnownCurve(DynamicsLab):
    def write(self, hz, gains=None, se=1e-4, cycles=1000):
        gains = three_poles_squared(np.array(hz)) if gains is None else gains
        rows = "".join(f"{f},{gain},{se or ''},{cycles}\n" for f, gain in zip(hz, gains))
        (self.folder / "curve.csv").write_text("frequency_hz,gain,gain_se,n\n" + rows)
        return "curve.csv"

    def test_half_power_half_gain_and_three_criteria(self):
        for hz, tolerance in ((THIRDS, 0.001), (THIRDS[::3], 0.005)):
            for criterion, fusion_hz in ((1, 85.50), (0.5, 104.20), (0.1, 151.86)):
                fit = self.fit("flicker", self.write(hz), "--fusion-criterion", str(criterion))
                for name, truth in (("corner", 27.848), ("half_gain", 40.571), ("fusion", fusion_hz)):
                    assert_allclose(fit[f"{name}_hz"], truth, rtol=tolerance)
                    self.assertLess(abs(fit[f"{name}_hz"] - truth), 2 * fit[f"{name}_se_hz"])

    def test_fusion_is_at_a_tenth_unless_told_and_a_table_needs_no_errors(self):
        fit = self.fit("flicker", self.write(THIRDS, se=None))
        assert_allclose(fit["fusion_hz"], 85.50, rtol=0.002)
        self.assertIn("tenth", fit["fusion_criterion"])
        self.assertNotIn("detection_hz", fit)
        self.assertIn("without gain_se", fit["warnings"][0])

    def test_the_limit_of_the_noise_moves_with_the_number_of_cycles(self):
        # Cycles that scatter by 1 rms add 1 / N to the mean's power. F's limit for 10 is 6.0129.
        for cycles, truth in ((10, 92.3), (40, 114.2)):
            gains = np.sqrt(three_poles_squared(THIRDS) ** 2 + 1 / cycles)
            fit = self.fit("flicker", self.write(THIRDS, gains, np.sqrt(0.5 / cycles), cycles))
            assert_allclose(fit["detection_response"], three_poles_squared(truth), rtol=0.002)
            self.assertLess(abs(fit["detection_hz"] - truth), fit["detection_se_hz"])
            if cycles == 10:
                assert_allclose(cycles * fit["detection_response"] ** 2, 6.0129, atol=1e-4)

    def test_no_peak_is_made_up_between_distant_frequencies(self):
        hz = np.array([40, 110, 220, 330, 495])
        fit = self.fit("flicker", self.write(hz, np.abs(fly(hz)), se=0.1))
        self.assertLess(abs(fit["corner_hz"] - fly_falls_to(0.5**0.5)), 1.5 * fit["corner_se_hz"])
        assert_allclose(fit["fusion_response"], 0.1 * abs(fly(40)), rtol=0.01)

    def test_frequencies_that_end_too_soon_give_a_bound(self):
        fit = self.fit("flicker", self.write([2, 8, 16, 32, 64]))
        self.assertNotIn("fusion_hz", fit)
        self.assertEqual(fit["fusion_above_hz"], 32)
        self.assertIn("Add higher frequencies", fit["note_fusion"])

    def test_too_little_gives_a_message(self):
        noise = np.hypot(*np.random.default_rng(1).normal(size=(2, len(THIRDS))))
        for table, pattern in ((dict(hz=[1, 2, 4, 8]), "above 8 Hz.*Add higher"),
                               (dict(hz=[40, 60, 90, 130, 200]), "already falling at 40 Hz"),
                               (dict(hz=[10, 100]), "takes 3 frequencies"),
                               (dict(hz=THIRDS, gains=noise, se=1), "stands out")):
            with self.subTest(pattern):
                self.assertRegex(self.photorig("fit", "flicker", self.write(**table), status=2).stderr, pattern)


class FastFly(DynamicsLab):
    SINES = ('protocol = "sine"\nmean_levels = 0.5\nmodulation = 0.3\nadapt_s = 0.3\nsettle_s = 0.05\n'
             "duration_s = 1\nfrequencies_hz = [20, 40, 70, 110, 160, 220, 280, 340, 420, 500]\n")
    RIG = '[simulation]\npreset = "fast-fly"\n[light]\nthrough_shutter = true\n[simulation.cell]\ngain_noise_log = 0\n'

    def limits(self, name):
        return {row["measure"]: row for row in self.table(name, "flicker")}

    def test_gain_and_phase_are_free_of_the_hold_at_eight_samples_a_cycle(self):
        said = self.play("fly", self.SINES.replace("modulation = 0.3", "modulation = 0.1")
                         + 'sample_rate_hz = 4000\nfit = "flicker"', self.RIG + "noise_mv = 0.01\nbump_area_mv_ms = 0")
        bode = self.table("fly", "bode")
        hz = column(bode, "frequency_hz")
        assert_allclose(column(bode, "gain"), np.abs(fly(hz)), rtol=0.02)
        phase_deg = np.degrees(np.unwrap(np.angle(fly(np.arange(501)))))
        assert_allclose(column(bode, "phase_deg"), np.interp(hz, np.arange(501), phase_deg), atol=2)
        limits, fit = self.limits("fly"), self.fit("flicker", "fly.prig")
        for name, share in (("corner", 0.5**0.5), ("half_gain", 0.5), ("fusion", 0.1)):
            assert_allclose(float(limits[name]["frequency_hz"]), fly_falls_to(share), rtol=0.015)
            assert_allclose(fit[f"{name}_hz"], float(limits[name]["frequency_hz"]), rtol=1e-6)
        assert_allclose(self.fit("flicker", "fly/bode.csv")["fusion_hz"], fit["fusion_hz"], rtol=1e-6)
        self.assertRegex(said.stdout, r"fusion +30\d\.?\d* \+/- .* Hz +at a tenth of the largest gain")
        for form in ("mat", "nwb"):
            self.export("fly", form)

    def test_pick_up_is_subtracted_with_blanks_and_gives_no_false_fusion_without(self):
        rig, sines = self.RIG + "artefact_mv = 1.5", self.SINES + "fusion_criterion = 0.2\n"
        truth = brentq(lambda hz: 0.15 * abs(fly(hz)) - 0.2, 100, 600)
        self.play("blanks", sines + "artefact_sweeps = 5", rig)
        assert_allclose(float(self.limits("blanks")["fusion"]["frequency_hz"]), truth, rtol=0.02)
        self.play("open", sines, rig)
        fusion = self.limits("open")["fusion"]
        self.assertEqual(fusion["frequency_hz"], "")
        self.assertLess(float(fusion["above_hz"]), truth)
        self.assertIn("pick-up", fusion["text"])

    def test_a_high_multiple_of_the_mains_is_named(self):
        self.play("hum", self.SINES.replace("20, 40, 70, 110, 160, 220, 280, 340, ", ""), self.RIG + "hum_mv = 0.3")
        self.assertTrue(any("500 Hz may be hum" in row["text"] for row in self.table("hum", "quality")))

    def test_too_slow_a_rate_is_refused(self):
        self.assert_refused(self.SINES + "sample_rate_hz = 3900", "sim:fast-fly", "500 of .* at least 4000")

    def test_a_gain_that_wanders_within_a_second_is_no_run_down(self):
        self.play("example", example("flicker.toml"), example("fly-rig.toml"))
        for name, share in (("corner", 0.5**0.5), ("fusion", 0.1)):
            row = self.limits("example")[name]
            self.assertLess(abs(float(row["frequency_hz"]) - fly_falls_to(share)), 3 * float(row["se_hz"]))
