"""`photorig measure` on recordings from elsewhere."""
import json
import os
import unittest
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from lab import read_csv
from measure_lab import SHAPE, WAVES, MeasureLab

REFERENCE = Path(os.environ.get("PHOTORIG_REFERENCE_DIR", "/nonexistent"))
TIME_MS = np.arange(-500, 1500) / 10
# Of a log-normal response that peaks after 20 ms, with a sigma of 0.3.
LOG_NORMAL = dict(time_to_peak=20, half_width=14.425, integration_time=15.732,
                  latency=20 * np.exp(-0.3 * np.sqrt(2 * np.log(10))))


def log_normal(time_ms, peak_ms=20, sigma=0.3):
    return np.exp(-np.log(np.maximum(time_ms, 1e-9) / peak_ms) ** 2 / (2 * sigma ** 2))


def noise(seed, sweeps, white, slow=0.0, samples=len(TIME_MS)):
    """The slow part forgets itself in 200 samples."""
    random, kept = np.random.default_rng(seed), np.exp(-1 / 200)
    wander = lfilter([np.sqrt(1 - kept ** 2)], [1, -kept], random.normal(size=(sweeps, 1000 + samples)))
    return white * random.normal(size=(sweeps, samples)) + slow * wander[:, 1000:]


class Shapes(MeasureLab):
    def table(self, sweeps, time_ms=TIME_MS):
        sweeps = np.atleast_2d(sweeps)
        header = "time_ms," + ",".join(f"trial{i + 1}_mV" for i in range(len(sweeps)))
        np.savetxt(self.folder / "r.csv", np.c_[time_ms, sweeps.T], "%.8g", ",", header=header, comments="")
        return "r.csv"

    def test_a_log_normal_response_has_its_closed_forms_in_either_direction(self):
        for size in (5, -5):
            values = self.values(self.table(-60 + size * log_normal(TIME_MS)))
            for name, truth in dict(LOG_NORMAL, baseline=-60, peak=size, area=15.732 * size).items():
                self.assertAlmostEqual(values[name], truth, delta=0.005, msg=name)
        rows = self.rows("r.csv")
        self.assertEqual(",".join(rows[0]).split(",ci95")[0], "cell,experiment,condition,channel,measure,value,se,unit")
        self.assertEqual([row["unit"] for row in rows], ["mV", "mV", "ms", "ms", "ms", "mV ms", "ms"])
        self.assertEqual(json.loads(self.photorig("measure", "r.csv", "--json").stdout)["measures"][1]["measure"], "peak")

    def test_six_stages_of_2_ms_integrate_for_11_398_ms(self):
        after = np.maximum(TIME_MS, 0)
        values = self.values(self.table(after ** 5 * np.exp(-after / 2)))
        self.assertAlmostEqual(values["time_to_peak"], 10, delta=0.005)
        self.assertAlmostEqual(values["integration_time"], 11.398, delta=0.001)

    def test_noise_does_not_lift_the_peak_and_the_intervals_hold(self):
        truths, held, peaks = dict(LOG_NORMAL, baseline=-60, peak=5, area=5 * 15.732), [], []
        for seed in range(30):
            rows = self.rows(self.table(-60 + 5 * log_normal(TIME_MS) + noise(seed, 8, 1, 0.2)))
            held += [float(row["ci95_low"]) <= truths[row["measure"]] <= float(row["ci95_high"]) for row in rows]
            peaks.append(float(rows[1]["value"]))
        # The largest sample would be 0.7 too large.
        self.assertAlmostEqual(np.mean(peaks), 5, delta=0.06)
        self.assertTrue(0.88 < np.mean(held) < 1, np.mean(held))

    def test_one_sweep_takes_its_errors_from_its_baseline(self):
        errors = self.values(self.table(5 * log_normal(TIME_MS) + noise(1, 1, 0.2)), column="se")
        self.assertAlmostEqual(errors["baseline"] / (0.2 / np.sqrt(500)), 1, delta=0.3)
        self.assertAlmostEqual(errors["area"] / (0.2 * 150 * np.sqrt(1 / 500 + 1 / 1500)), 1, delta=0.3)
        self.assertIn("of one sweep", self.said)

    def test_noise_hum_drift_and_one_spike_are_no_response(self):
        spike = np.zeros((6, len(TIME_MS)))
        spike[2, 800:820] = 20
        cases = {"flat": np.zeros((3, len(TIME_MS))), "spike": spike + noise(0, 6, 0.1),
                 "hum": np.sin(2 * np.pi * TIME_MS / 20) + noise(1, 6, 0.05),
                 "drift": TIME_MS / 50 + noise(2, 6, 0.1),
                 **{f"{n} sweeps": noise(n, n, 0.2, 0.3) for n in (1, 2, 3, 5, 40)}}
        for name, sweeps in cases.items():
            with self.subTest(name):
                values = self.values(self.table(sweeps - 60), "--erg")
                self.assert_empty(values, SHAPE + WAVES)
                self.assertAlmostEqual(values["baseline"], -60, delta=1)
                self.assertIn("no response stands out", self.said)

    def test_a_step_that_outlasts_the_sweep_has_no_width(self):
        values = self.values(self.table(-8 * np.expm1(-np.maximum(TIME_MS - 10, 0) / 5) + noise(1, 8, 0.2)))
        self.assertAlmostEqual(values["peak"], 8, delta=0.06)
        self.assertAlmostEqual(values["latency"], 10 - 5 * np.log(0.9), delta=0.2)
        self.assertIsNone(values["half_width"])
        self.assertRegex(self.said, "(?s)not fallen to half.*area is cut short")

    def test_a_high_pass_of_0_3_hz_leaves_15_2_percent_of_a_plateau_after_a_second(self):
        time_ms = np.arange(-200.0, 1100)
        values = self.values(self.table(-60.0 + (time_ms >= 0), time_ms), "--high-pass-hz", "0.3", "--from-ms", "1000")
        self.assertAlmostEqual(values["peak"], 0.152, delta=0.001)
        self.assertEqual(values["baseline"], -60)
        self.values("r.csv")
        self.assertIn("may be pick-up", self.said)

    def test_filters_change_a_copy_and_never_the_latency(self):
        file = self.table(np.exp(-(TIME_MS - 40) ** 2 / (2 * 3 ** 2)))
        plain = self.values(file)
        smooth = self.values(file, "--low-pass-hz", "40", "--filter", "gaussian")
        self.assertAlmostEqual(smooth["peak"], 3 / np.hypot(3, 132.505 / 40), delta=1e-3)
        self.assertEqual(smooth["latency"], plain["latency"])
        self.assertAlmostEqual(self.values(file, "--low-pass-hz", "40")["time_to_peak"], 40, delta=0.01)
        self.assertAlmostEqual(self.values(file, "--low-pass-hz", "200", "--filter", "bessel")["time_to_peak"],
                               40 + 0.33644 * 5, delta=0.02)

    def test_hum_that_repeats_in_every_sweep_can_be_taken_out(self):
        time_ms = np.arange(-200.0, 400)
        hum = 0.5 * np.cos(2 * np.pi * time_ms / 20)
        file = self.table(5 * log_normal(time_ms) + hum + noise(1, 5, 0.02, samples=600), time_ms)
        self.assertAlmostEqual(self.values(file)["peak"], 5.5, delta=0.05)
        self.assertAlmostEqual(self.values(file, "--remove-hum")["peak"], 5, delta=0.05)

    def test_a_flash_within_the_sweep_and_uneven_times_are_measured_alike(self):
        time_ms = np.r_[np.arange(0, 100, 0.1), np.arange(100, 200, 0.5)]
        file = self.table(log_normal(time_ms - 50), time_ms)
        self.assertAlmostEqual(self.values(file)["time_to_peak"], 70, delta=0.01)
        self.assertIn("--onset-ms", self.said)
        values = self.values(file, "--onset-ms", "50")
        for name, truth in LOG_NORMAL.items():
            self.assertAlmostEqual(values[name], truth, delta=0.01, msg=name)

    def test_an_erg_may_lack_either_wave(self):
        values = self.values(self.table(-200 * log_normal(TIME_MS, 30, 1) + noise(1, 6, 2)), "--erg")
        self.assertAlmostEqual(values["a_wave"], -200, delta=3)
        self.assert_empty(values, ("b_wave", "b_time"))
        values = self.values(self.table(300 * log_normal(TIME_MS, 70) + noise(2, 6, 2)), "--erg")
        self.assert_empty(values, ("a_wave", "a_time", "op_rms"))
        self.assertAlmostEqual(values["b_wave"], 300, delta=3)
        self.assertAlmostEqual(self.values("r.csv", "--erg", "--b-ms", "50")["b_wave"], 300 * log_normal(50, 70), delta=3)

    def test_what_cannot_be_done_is_refused_with_its_cause(self):
        file = self.table(log_normal(TIME_MS))
        for pattern, *flags in (("half the sample rate", "--low-pass-hz", "6000"),
                                ("passes nothing", "--low-pass-hz", "10", "--high-pass-hz", "20"),
                                ("needs --low-pass-hz", "--filter", "bessel"),
                                ("holds no sample", "--from-ms", "500"),
                                ("holds no sample", "--baseline-ms", "-90:-80"),
                                ("outside the sweeps", "--onset-ms", "500"),
                                ("within the sweep", "--erg", "--a-ms", "500"),
                                ("takes a number", "--to-ms", "soon"),
                                ("for sessions", "--cell", "A")):
            self.assert_refused(pattern, "measure", file, *flags)


@unittest.skipUnless((REFERENCE / "lab-data/erg").is_dir(), "PHOTORIG_REFERENCE_DIR has no lab-data/erg")
class RealErgs(MeasureLab):
    def agreeing(self, markers, folder):
        """The files whose b-wave is within 10% of the instrument's, and those with both times within 1 ms."""
        marks = {}
        for row in read_csv(REFERENCE / "lab-data/erg" / markers):
            if row["marker"] in ("a", "b"):
                marks.setdefault(row["file"], {})[row["marker"]] = float(row["time_ms"]), float(row["amplitude_uV"])
        sizes, times = [], []
        for file, own in marks.items():
            values = self.values(REFERENCE / folder / file, "--erg")
            scale = 1e-3 if "nV" in (REFERENCE / folder / file).read_text()[:40] else 1
            if abs(scale * (values["b_wave"] or 0) / own["b"][1] - 1) <= 0.1:
                sizes.append(file)
            if all(abs((values[f"{wave}_time"] or 0) - own[wave][0]) <= 1 for wave in "ab"):
                times.append(file)
        return sizes, times

    def test_fourteen_flashes(self):
        sizes, times = self.agreeing("instrument_markers.csv", "lab-data/erg")
        self.assertGreaterEqual(len(sizes), 12, sizes)
        self.assertGreaterEqual(len(times), 11, times)

    def test_another_animal(self):
        sizes, times = self.agreeing("instrument_markers_of_ergtools2_DA_files.csv", "data/light")
        self.assertEqual((len(sizes), len(times)), (6, 6))

    def test_markers_at_the_instruments_times_give_its_sizes(self):
        values = self.values(REFERENCE / "lab-data/erg/LA_3_LE.csv", "--erg", "--a-ms", "19.5", "--b-ms", "52.5")
        self.assertAlmostEqual(values["a_wave"], -8.736, delta=0.05)
        self.assertAlmostEqual(values["b_wave"], 52.84, delta=0.05)

    def test_the_oscillatory_potentials_are_those_that_scipy_gives(self):
        expected = json.loads((REFERENCE / "lab-data/expected.json").read_text())["erg"]
        files = [file for file in expected if file.startswith("DA_")]
        self.assertEqual(len(files), 8)
        for file in files:
            values = self.values(REFERENCE / "lab-data/erg" / file, "--erg")
            self.assertAlmostEqual(values["op_rms"] / expected[file]["op_rms_uV_15_to_100ms"], 1, delta=0.005, msg=file)
