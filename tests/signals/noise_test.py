"""The method `noise`, from the keys to the exported tables and the fit."""
import json

import numpy as np
from numpy.testing import assert_allclose

from lab import SOURCE
from signal_lab import SENSITIVITY_MV, STAGES, TAU_S, SignalLab, array_rig, cascade_mv, electrodes

NOISE = 'protocol = "noise"\nmean_level = 0.02\nsample_rate_hz = 1000\nadapt_s = 0.3\nsettle_s = 0.3\n'
LINEAR = array_rig().replace("feedback_mv = 100\n", "")


def with_cell(keys, rig=LINEAR):
    return rig.replace("noise_mv = 0.05", "noise_mv = 0.05\n" + keys)


def linear_gain(hz):
    return SENSITIVITY_MV / (1 + 2j * np.pi * hz * TAU_S) ** STAGES


def linear_rate(contrast=0.32):
    """Of LINEAR under NOISE: 0.05 mV of noise in 500 Hz, and the light's variance in 200 Hz."""
    hz = np.arange(1, 401) / 2
    return np.log2(1 + abs(linear_gain(hz)) ** 2 * (0.02 * contrast) ** 2 / 200 / (0.05**2 / 500)).sum() / 2


class NoiseLab(SignalLab):
    def fit(self, name, *flags):
        return json.loads(self.photorig("fit", "information", f"{name}.prig", "--json", *flags).stdout)

    def columns(self, name, table, *columns, **where):
        rows = [row for row in self.table(name, table) if where.items() <= row.items()]
        return [np.array([float(row[column] or "nan") for row in rows]) for column in columns]

    def verdict(self, name, check):
        return next(row["verdict"] for row in self.table(name, "quality") if row["check"] == check)

    def assert_linear_gains(self, name, table="bode"):
        hz, gain, phase, coherence = self.columns(name, table, "frequency_hz", "gain", "phase_deg", "coherence")
        high = coherence > 0.95
        self.assertGreater(high.sum(), 7)
        assert_allclose(gain[high], abs(linear_gain(hz[high])), rtol=0.05)
        assert_allclose(phase[high], -STAGES * np.degrees(np.arctan(2 * np.pi * hz[high] * TAU_S)), atol=3)


class Playing(NoiseLab):
    def test_a_linear_cell_gives_its_closed_forms_on_every_input(self):
        self.assertNotIn("warning", self.play("linear", NOISE + "repeats = 20\n", LINEAR + electrodes(1)))
        self.assert_linear_gains("linear")
        self.assert_linear_gains("linear", "bode_e0")
        fit = self.fit("linear")
        self.assertAlmostEqual(fit["bits_per_s"], linear_rate(), delta=3 * fit["bits_per_s_se"])
        self.assertLess(fit["bits_per_s_se"], 0.01 * linear_rate())
        self.assertAlmostEqual(fit["bits_per_s_raw"] - fit["bits_per_s"], 200 * np.log2(20 / 19))
        self.assertAlmostEqual(self.columns("linear", "information", "bits_per_s")[0][0], fit["bits_per_s"], places=5)
        self.assertAlmostEqual(self.fit("linear", "--to-hz", "40")["bits_per_s"] + self.fit("linear", "--from-hz", "40.5")["bits_per_s"],
                               fit["bits_per_s"], delta=fit["bits_per_s_se"])
        time_s, response = self.columns("linear", "impulse_response", "time_s", "response")
        taus = np.maximum(time_s, 0) / TAU_S
        expected = SENSITIVITY_MV * taus**5 * np.exp(-taus) / 120 / TAU_S
        assert_allclose(response, expected, atol=0.01 * expected.max())

    def test_an_adapting_cell_agrees_with_sinusoids_on_the_classic_bench(self):
        noise = (SOURCE / "docs/examples/dynamics/noise.toml").read_text()
        self.assertNotIn("warning", self.play("bee", noise, "sim:bee-green"))
        hz, gain, phase, coherence = self.columns("bee", "bode", "frequency_hz", "gain", "phase_deg", "coherence", method="noise")
        high = coherence > 0.9
        self.assertGreater(high.sum(), 7)
        self.play("sine", 'protocol = "sine"\nmean_levels = 0.1\nmodulation = 0.2\nsample_rate_hz = 1000\nsettle_s = 0.2\n'
                  f"frequencies_hz = {hz[high].tolist()}\ncycles = {np.ceil(15 * hz[high]).astype(int).tolist()}\n", "sim:bee-green")
        sine_gain, sine_phase = self.columns("sine", "bode", "gain", "phase_deg")
        assert_allclose(gain[high], sine_gain, rtol=0.05)
        assert_allclose(phase[high], sine_phase, atol=3)

    def test_the_light_is_gaussian_white_and_the_same_for_a_seed(self):
        played = {}
        for name, keys in (("a", ""), ("b", "seed = 1\n"), ("c", "seed = 2\n")):
            self.play(name, NOISE + "repeats = 2\n" + keys, LINEAR)
            played[name] = self.columns(name, "stimulus", "level")[0]
        level = played["a"]
        assert_allclose(level, played["b"])
        self.assertLess(abs(np.corrcoef(level, played["c"])[0, 1]), 0.15)
        assert_allclose([level.mean(), level.std() / level.mean()], [0.02, 0.32], rtol=0.005)
        self.assertAlmostEqual(np.mean(abs(level - 0.02) < 0.0064), 0.683, delta=0.04)
        power = abs(np.fft.rfft(level)) ** 2
        self.assertLess(power[401:].sum(), 1e-3 * power[1:401].sum())
        self.assertEqual(np.diff([first for first, in self.sql("a", "SELECT first_sample FROM sweeps")]), [2000])

    def test_light_that_is_cut_off_at_darkness_is_analysed_as_it_was_played(self):
        for contrast, share in ((0.5, 2.3), (1, 15.9)):
            with self.subTest(contrast):
                said = self.play(f"cut{contrast}", f"{NOISE}contrast = {contrast}\nduration_s = 10\nrepeats = 3\n", LINEAR)
                self.assertAlmostEqual(float(said.split("follow the noise in ")[1].split("%")[0]), share, delta=0.2 * share)
                self.assert_linear_gains(f"cut{contrast}")

    def test_bursts_from_a_file_bend_an_adapting_cell_and_not_a_linear_one(self):
        levels = np.exp(1.2 * np.convolve(np.random.default_rng(1).normal(size=1004), np.ones(5) / 5**0.5, "valid"))
        self.write_waveform("bursts.csv", 0.002, levels, "time_s,light")
        keys = NOISE + 'file = "bursts.csv"\nrepeats = 4\n'
        self.assertIn("nonlinear:", self.play("bent", keys, array_rig()))
        self.assertTrue(any(text.startswith("nonlinear") for text in self.fit("bent")["warnings"]))
        # It runs in on the waveform's end, so the first repeat is like the others.
        twice = cascade_mv(np.tile(levels * 0.02 / levels.mean(), 2)[800:], 2, 1000)[400:]
        self.assertLess(abs(self.averages("bent")[0] - twice).max(), 0.03 * np.ptp(twice))
        self.assertNotIn("warning", self.play("straight", keys.replace("0.02", "0.01"), LINEAR))
        self.assert_linear_gains("straight")

    def test_it_stops_at_a_precision(self):
        self.play("early", NOISE + "repeats = 100\nprecision = 0.005\n", LINEAR)
        fit = self.fit("early")
        self.assertTrue(4 < fit["repeats"] < 30, fit["repeats"])
        self.assertLess(fit["bits_per_s_se"], 0.0052 * fit["bits_per_s"])

    def test_a_cell_that_does_not_answer_gets_no_rate(self):
        blind = LINEAR.replace(f"sensitivity_mv = {SENSITIVITY_MV}", "sensitivity_mv = 0.001")
        self.assertIn("no response stands out", self.play("blind", NOISE, with_cell("hum_mv = 0.3\ndrift_mv_per_s = 0.1", blind)))
        self.assertFalse((self.folder / "blind/information.csv").exists())
        self.assertIn("no response", self.photorig("fit", "information", "blind.prig", status=2).stderr)

    def test_a_slow_cell_is_told_that_its_repeats_are_too_short(self):
        self.assertIn("cut_short:", self.play("slow", NOISE + "cutoff_hz = 10\nrepeats = 4\n", "sim:limulus"))

    def test_the_repeats_of_a_waveform_have_a_rate_too(self):
        levels = np.random.default_rng(1).uniform(0, 0.04, 4000)
        self.attempt("wave", self.write_waveform("w.csv", 0.001, levels) + "sample_rate_hz = 1000\nrepeats = 4\nadapt_s = 0.3\n", LINEAR)
        fit = self.fit("wave", "--to-hz", "200")
        self.assertAlmostEqual(fit["bits_per_s"], linear_rate((200 / 500 / 3) ** 0.5), delta=3 * fit["bits_per_s_se"])


class Disturbances(NoiseLab):
    def test_each_is_named_and_leaves_the_rate(self):
        for i, (check, keys, contrast) in enumerate((("hum", "hum_mv = 1", 0.02),
                                                     ("hum", "hum_mv = 1\nhum_hz = 59.87\nhum_wander_hz = 0.03\nhum_harmonics = [0.2, 0.3]", 0.32),
                                                     ("drift", "drift_mv_per_s = 0.15", 0.02),
                                                     ("run_down", "drift_log_per_s = -0.002", 0.32),
                                                     ("spikes", "spike_rate_hz = 1", 0.02))):
            with self.subTest(keys):
                self.play(f"d{i}", f"{NOISE}contrast = {contrast}\n", with_cell(keys))
                self.assertEqual(self.verdict(f"d{i}", check), "corrected")
                fit = self.fit(f"d{i}")
                # The rate is of the middle of the run.
                left = 10 ** (-0.002 * 10.6) if check == "run_down" else 1
                self.assertAlmostEqual(fit["bits_per_s"], linear_rate(contrast * left), delta=3 * fit["bits_per_s_se"])
                self.assertLess(fit["bits_per_s_se"], 5)
                if contrast > 0.1:
                    self.assert_linear_gains(f"d{i}")

    def test_raw_results_keep_the_hum_as_signal(self):
        self.play("hum", NOISE + "contrast = 0.02\n", with_cell("hum_mv = 1"))
        self.export("hum", "csv", "--raw", out="raw")
        rates = [self.columns(name, "information", "bits_per_s")[0][0] for name in ("hum", "raw")]
        self.assertGreater(rates[1], rates[0] + 15)

    def test_pick_up_is_no_information(self):
        self.play("leak", NOISE, with_cell("artefact_mv = 5"))
        self.assertEqual(self.verdict("leak", "pick_up"), "corrected")
        fit = self.fit("leak")
        self.assertAlmostEqual(fit["bits_per_s"], linear_rate(), delta=3 * fit["bits_per_s_se"])
        self.assertLess(fit["bits_per_s_se"], 0.02 * linear_rate())
        self.export("leak", "csv", "--raw", out="leaking")
        self.assertGreater(self.columns("leaking", "information", "bits_per_s")[0][0], 1.1 * linear_rate())

    def test_a_failing_cell_is_named_from_two_repeats_on(self):
        for repeats in (2, 10):
            with self.subTest(repeats):
                said = self.play(f"fail{repeats}", f"{NOISE}repeats = {repeats}\n", with_cell(f"drift_log_per_s = {-0.15 / repeats}"))
                self.assertIn("run_down:", said)


class Refusals(NoiseLab):
    def test_the_cause_is_named(self):
        for experiment, rig, pattern in (
                (NOISE, "[simulation]\nwire_protocol = 1\n", "wire protocol 2.*multisine"),
                ('protocol = "noise"\n', LINEAR, "mean_level is missing"),
                (NOISE + "cutoff_hz = 450\n", LINEAR, "sample_rate_hz of at least 1125"),
                (NOISE + "cutoff_hz = 5\n", LINEAR, "at least 3.6 s"),
                (NOISE + "repeats = 1\n", LINEAR, "repeats"),
                (NOISE + "contrast = 0.001\n", LINEAR, "too fine"),
                (NOISE + "duration_s = 1000\nrepeats = 100\n", LINEAR, "at most"),
                (NOISE.replace("0.02", "0.7"), LINEAR, "mean_level must stay below 0.61")):
            with self.subTest(pattern):
                self.assert_refused(experiment, rig, pattern)
