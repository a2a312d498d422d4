"""`photorig fit information` on recordings from elsewhere."""
import json
import os
from pathlib import Path

import numpy as np

from lab import Lab

RATE_HZ = 1000


def true_rate(hz):
    return 2 * np.log2(1 + 100 / (1 + (hz / 50) ** 2) ** 2).sum()


def repeats_mv(count, seconds, size=1, seed=1):
    """White noise of 1 mV, and a signal that has 100 / (1 + (f / 50)^2)^2 times its power."""
    random = np.random.default_rng(seed)
    samples = seconds * RATE_HZ
    hz = np.fft.rfftfreq(samples, 1 / RATE_HZ)
    signal = np.fft.irfft(np.exp(2j * np.pi * random.random(len(hz))) * samples**0.5 * 10 / (1 + (hz / 50) ** 2))
    return np.reshape(size, (-1, 1)) * signal + random.normal(size=(count, samples))


class FitLab(Lab):
    def write(self, sweeps, **more):
        columns = {"time_s": np.arange(len(sweeps[0])) / RATE_HZ, **more,
                   **{f"repeat{i + 1}_mV": sweep for i, sweep in enumerate(sweeps)}}
        np.savetxt(self.folder / "r.csv", np.transpose(list(columns.values())), "%.5f", ",",
                   header=",".join(columns), comments="")
        return "r.csv"

    def fit(self, file, *flags):
        return json.loads(self.photorig("fit", "information", file, "--json", *flags).stdout)


class MadeUp(FitLab):
    def test_the_raw_rate_is_too_high_by_what_the_number_of_repeats_says(self):
        # The bins from 2 Hz on stand for the band from 1 Hz, so the first hertz is missing.
        missing = 609.73 - true_rate(np.arange(2, 501, 2))
        self.assertAlmostEqual(missing, np.log2(101), delta=0.05)
        for count, raw, excess in ((2, 1109.73, 500), (5, 770.70, 160.96), (10, 685.73, 76.00),
                                   (20, 646.73, 37.00), (30, 634.19, 24.45)):
            with self.subTest(count):
                fit = self.fit(self.write(repeats_mv(count, 10 if count < 20 else 4, seed=count)))
                self.assertAlmostEqual(fit["bits_per_s_raw"] - fit["bits_per_s"], excess, delta=0.006)
                self.assertAlmostEqual(fit["bits_per_s_raw"], raw - missing, delta=2.5 * fit["bits_per_s_se"])
                self.assertLess(fit["bits_per_s_se"], 20)
                self.assertEqual(fit["warnings"], [])

    def test_repeats_without_a_signal_carry_nothing_and_say_so(self):
        fit = self.fit(self.write(repeats_mv(5, 4, size=0)))
        self.assertAlmostEqual(fit["bits_per_s"], 0, delta=2.5 * fit["bits_per_s_se"])
        self.assertIn("no response", fit["warnings"][0])

    def test_a_band_takes_only_its_own_frequencies(self):
        fit = self.fit(self.write(repeats_mv(5, 10)), "--from-hz", "20", "--to-hz", "100")
        self.assertEqual((fit["from_hz"], fit["to_hz"]), (20, 100))
        self.assertAlmostEqual(fit["bits_per_s"], true_rate(np.arange(20, 101, 2)), delta=2.5 * fit["bits_per_s_se"])

    def test_hum_drift_and_run_down_are_taken_out_and_named(self):
        time_s = np.arange(4 * RATE_HZ) / RATE_HZ
        hum = lambda phases: 3 * np.sin(2 * np.pi * (60 * time_s + np.reshape(phases, (-1, 1))))
        for name, size, spoilt in (("hum", 0.1, lambda clean: clean + hum(0)),
                                   ("hum", 1, lambda clean: clean + 4 * hum(np.arange(6) / 6)),
                                   ("drift", 0.1, lambda clean: clean + 20 * time_s),
                                   ("run_down", 1, lambda _: repeats_mv(6, 4, np.linspace(1.3, 0.7, 6)))):
            with self.subTest(name, size=size):
                clean = repeats_mv(6, 4, size)
                expected = self.fit(self.write(clean))
                fit = self.fit(self.write(spoilt(clean)))
                self.assertEqual([text.split(":")[0] for text in fit["warnings"]], [name])
                self.assertAlmostEqual(fit["bits_per_s"], expected["bits_per_s"], delta=expected["bits_per_s_se"])

    def test_a_column_of_light_gives_the_filter_and_noise_is_not_taken_for_distortion(self):
        random = np.random.default_rng(2)
        light = random.uniform(0, 2, 10 * RATE_HZ)
        for count in (1, 3):
            with self.subTest(count):
                fit = self.fit(self.write(5 * np.roll(light, 12) + random.normal(size=(count, len(light))), light=light))
                rows = fit["tables"]["transfer"]
                self.assertAlmostEqual(np.mean([row["gain"] for row in rows]), 5, delta=0.15)
                self.assertAlmostEqual(rows[-1]["phase_deg"], -360 * 0.012 * rows[-1]["frequency_hz"], delta=5)
                self.assertAlmostEqual(np.mean([row["coherence"] for row in rows]), 25 / 28, delta=0.03)
                self.assertEqual("bits_per_s" in fit, count > 1)
                self.assertNotIn("nonlinear", "".join(fit["warnings"]))

    def test_too_little_gives_a_message_and_no_number(self):
        sweeps = repeats_mv(3, 2)
        for given, flags, pattern in ((sweeps[:1], [], "at least two repeats"),
                                      (sweeps[:, :30], [], "at least 48"),
                                      (sweeps[[0, 0]], [], "do not differ"),
                                      (0 * sweeps, [], "do not differ"),
                                      (sweeps, ["--to-hz", "600"], "nothing above 500 Hz"),
                                      (sweeps, ["--from-hz", "90", "--to-hz", "80"], "must be above"),
                                      (sweeps, ["--from-hz", "x"], "takes a number"),
                                      (sweeps, ["--from-s", "5"], "leave nothing"),
                                      (sweeps, ["--window-s", "1.5"], "--window-s must be")):
            with self.subTest(pattern):
                ended = self.photorig("fit", "information", self.write(given), *flags, status=2)
                self.assertRegex(ended.stderr, pattern)
                self.assertEqual(ended.stdout, "")


class Published(FitLab):
    def reference(self, name):
        path = Path(os.environ.get("PHOTORIG_REFERENCE_DIR", "/none")) / "lab-data" / name
        if not path.exists():
            self.skipTest("no reference data")
        return path

    def test_the_housefly_in_light_and_in_the_dark(self):
        expected = json.loads(self.reference("expected.json").read_text())["musca_two_repeats"]
        for name, start, end in (("modulated_2_to_12s", "2", "12"), ("dark_41_to_45s", "41", "45")):
            with self.subTest(name):
                fit = self.fit(self.reference("repeats/musca_two_repeats.csv"), "--from-s", start, "--to-s", end,
                               "--from-hz", "2", "--to-hz", "200")
                its = expected[name]
                self.assertAlmostEqual(fit["bits_per_s_raw"], its["bits_per_s_raw"], delta=0.06)
                self.assertAlmostEqual(fit["bits_per_s"], its["bits_per_s_corrected"], delta=0.006)
                best = max(fit["tables"]["signal_to_noise"], key=lambda row: row["snr"])
                self.assertAlmostEqual(best["frequency_hz"], its["peak_hz"])
                self.assertAlmostEqual(best["snr"], its["peak_snr_corrected"], delta=0.006)
                self.assertEqual("no response" in "".join(fit["warnings"]), name.startswith("dark"))

    def test_the_cone_follows_the_root_of_the_light_better_than_the_light(self):
        fit = self.fit(self.reference("naturalistic/primate_cone_saccades.csv"))
        self.assertTrue(any(text.startswith("nonlinear") for text in fit["warnings"]))
        self.assertNotIn("bits_per_s", fit)
        # The reference is a filter of 60 taps, and not one of bands.
        self.assertAlmostEqual(fit["explained_share"], 0.9292, delta=0.02)
        self.assertAlmostEqual(fit["explained_share_of_root"], 0.9842, delta=0.02)
