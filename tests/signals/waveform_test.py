"""The method `waveform`, from the file to the exported averages."""
import os
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

from signal_lab import REST_MV, SignalLab, array_rig, cascade_mv, electrodes

LEVELS = np.round(np.random.default_rng(1).uniform(0.002, 0.05, 150), 6)
# With this gain and offset, the response reads the millivolts on the wire.
WIRE = "[response]\ngain = 1\noffset_mv = 2500\n"
LOOPBACK = '[simulation]\nbench = "led-array"\nloopback = true\n' + WIRE


class Playing(SignalLab):
    def assert_follows(self, measured_mv, expected_mv):
        self.assertEqual(len(measured_mv), len(expected_mv))
        self.assertLess(np.abs(measured_mv - expected_mv).max(), 0.03 * np.ptp(expected_mv))

    def test_seven_electrodes_at_20_khz_follow_the_integrated_cascade(self):
        noise = self.write_waveform("noise.csv", 0.004, LEVELS)
        self.play("seven", noise + "sample_rate_hz = 20000\nadapt_s = 0.3\n", array_rig(tables=electrodes(6)))
        means = self.averages("seven")
        self.assertEqual(sorted(means), list(range(8)))
        expected_mv = cascade_mv(LEVELS, 80, 20000)
        for channel in (0, 2, 3, 4, 5, 6, 7):
            self.assert_follows(means[channel], expected_mv)
        # Each has noise of its own.
        self.assertAlmostEqual(np.std(means[2] - means[3]), 0.05 * 2**0.5, delta=0.005)

    def test_each_repeat_begins_from_the_first_level(self):
        steps = [0.002] * 3 + [0.05] * 5
        self.play("steps", self.write_waveform("steps.csv", 0.02, steps) + "repeats = 3\nadapt_s = 0.3\n", array_rig())
        self.assert_follows(self.averages("steps")[0], cascade_mv(steps, 100, 5000))
        self.assertEqual(set(self.averages("steps", "n")[0]), {3})
        self.assertLess(self.averages("steps", "sd")[0].max(), 0.3)

    def test_repeats_without_a_rest_follow_one_another_without_a_gap(self):
        noise = self.write_waveform("loop.csv", 0.001, LEVELS)
        self.attempt("loop", noise + "repeats = 12\nadapt_s = 0.1\nrest_s = 0\n", array_rig())
        starts = [first for first, in self.sql("loop", "SELECT first_sample FROM sweeps WHERE status = 'ok'")]
        self.assertEqual(list(np.diff(starts)), [750] * 11)

    def test_the_classic_bench_plays_it_through_the_wedge_between_other_experiments(self):
        pulse = 'protocol = "pulse"\namplitudes = 0.05\nwidth_ms = 50\nbefore_ms = 50\nsweep_ms = 100\nadapt_s = 0.2\n'
        rig = array_rig().replace('bench = "led-array"', "").split("[leds")[0]
        self.record("classic", [pulse, self.write_waveform("dim.csv", 0.004, LEVELS) + "adapt_s = 0.3\n", pulse], rig)
        self.export("classic", "csv", out="classic")
        self.assert_follows(self.averages("classic", experiment="2")[0], cascade_mv(LEVELS, 20, 5000))
        for number in "13":
            self.assert_follows(self.averages("classic", experiment=number)[0], cascade_mv([0, 0.05, 0], 250, 5000))

    def test_a_session_needs_its_file_no_more(self):
        self.play("kept", self.write_waveform("gone.csv", 0.002, LEVELS) + "adapt_s = 0\n", array_rig())
        (self.folder / "gone.csv").unlink()
        self.export("kept", "csv", out="again")
        self.assertEqual(self.table("again", "averages"), self.table("kept", "averages"))

    def test_a_daemon_elsewhere_finds_the_file_beside_its_experiment(self):
        (self.folder / "sub").mkdir()
        text = self.write_waveform("sub/w.csv", 0.002, LEVELS).replace("sub/", "")
        (self.folder / "sub/w.toml").write_text(text + "adapt_s = 0\n")
        with self.daemon("sim:bee-green") as socket:
            self.photorig("run", "w.toml", "--socket", socket, "--out", "far.prig", cwd=self.folder / "sub")
        self.assertEqual(self.sql("sub/far", "SELECT samples, status FROM sweeps"), [(1500, "ok")])

    def test_a_stream_that_runs_dry_is_marked_and_played_again(self):
        rig = array_rig(tables='[simulation.faults]\nscript = "0.5 starve"\n')
        said = self.play("dry", self.write_waveform("dry.csv", 0.004, LEVELS) + "adapt_s = 0.3\n", rig)
        self.assertEqual([(row["status"], row["repeat"]) for row in self.table("dry", "sweeps")],
                         [("ran_dry", "1"), ("ok", "1")])
        self.assertIn("did not reach the board in time", said)
        self.assert_follows(self.averages("dry")[0], cascade_mv(LEVELS, 20, 5000))

    def test_a_current_of_either_sign_charges_the_membrane(self):
        steps = self.write_waveform("i.csv", 0.06, [0, -0.2, 0.1], "time_s,current_na")
        self.play("current", steps + 'output = "current"\nadapt_s = 0.05\n',
                  array_rig(cell="input_resistance_mohm = 40\nmembrane_tau_ms = 5"))
        time_s = np.arange(900) / 5000
        charge = lambda onset_s: 1 - np.exp(-np.maximum(time_s - onset_s, 0) / 0.005)
        self.assert_follows(self.averages("current")[0], REST_MV + 40 * (-0.2 * charge(0.06) + 0.3 * charge(0.12)))

    def test_a_file_plays_alike_however_it_was_saved(self):
        saved = {"plain": "time_s,level\n0,0.1\n0.01,0.3\n0.04,0\n".encode(),
                 "german": "Time (ms);Level\r\n0;0,1\r\n10;0,3\r\n40;0\r\n\r\n".encode("utf-16"),
                 "bare": b"5 0.1\n5.01 0.3\n5.04 0"}
        for name, content in saved.items():
            with self.subTest(name):
                (self.folder / f"{name}.txt").write_bytes(content)
                self.play(name, f'protocol = "waveform"\nfile = "{name}.txt"\nadapt_s = 0\n', LOOPBACK)
                assert_allclose(self.averages(name)[0] / 5000, [0.1] * 50 + [0.3] * 150 + [0] * 50, atol=2**-15)


class Naturalistic(SignalLab):
    def test_every_sample_is_its_rows_level(self):
        path = Path(os.environ.get("PHOTORIG_REFERENCE_DIR", "/none")) / "lab-data/naturalistic/bursty_stimulus.csv"
        if not path.exists():
            self.skipTest("no reference data")
        light = np.loadtxt(path, delimiter=",", skiprows=1)[:, 1]
        levels = light / light.mean() * 0.05
        keys = f'protocol = "waveform"\nfile = "{path}"\ncolumn = "light"\nmean_level = 0.05\nadapt_s = 0\n'
        for rate_hz in (2000, 20000):
            with self.subTest(rate_hz):
                self.assertNotIn("warning", self.play(f"b{rate_hz}", f"{keys}sample_rate_hz = {rate_hz}\n", LOOPBACK))
                assert_allclose(self.averages(f"b{rate_hz}")[0] * 65536 / 5000,
                                np.repeat(np.round(levels * 65535), rate_hz // 2000), atol=0.01)
        self.assertIn("multiple of 2000", self.attempt("odd", keys, LOOPBACK).stderr)


class Refusals(SignalLab):
    def test_a_bad_file_is_refused_at_its_line(self):
        even = [f"{i / 1000},0.1" for i in range(40)]
        for rows, pattern in ((["0,0.1", "1,1.2", "2,0"], "bad.csv:3.*1.2 is out of range"),
                              (["0,0.1", "1,-0.01", "2,0"], "bad.csv:3.*out of range"),
                              (["0,0.1", "1,", "2,0"], "bad.csv:3"),
                              (["0,0.1", "1,NaN", "2,0"], "bad.csv:3"),
                              (["0,0.1", "2,0.2", "1,0"], "bad.csv:4.*must rise"),
                              (["0,0.1", "1,0.2", "1,0"], "bad.csv:4.*must rise"),
                              (even[:20] + even[21:], "bad.csv:22.*gap"),
                              (["0,0.1", "0.00005,0.2", "1,0"], "bad.csv:2.*sample_rate_hz = 20000"),
                              (["0,0.1", "1e5,0.2"], "a sweep may have"),
                              (["0,0.1"], "two rows")):
            with self.subTest(pattern):
                (self.folder / "bad.csv").write_text("\n".join(["time_s,level", *rows, ""]))
                self.assert_refused('protocol = "waveform"\nfile = "bad.csv"\n', array_rig(), pattern)

    def test_what_the_rig_cannot_give_is_named(self):
        light = self.write_waveform("light.csv", 0.1, [0.1, 0.6])
        current = self.write_waveform("na.csv", 0.1, [0, -3], "time_s,current_na") + 'output = "current"\n'
        for experiment, rig, pattern in (
                (light, array_rig(tables="max_level = 0.5"), "light.csv:3.*max_level = 0.5"),
                (light + "mean_level = 0.7\n", array_rig(), "mean_level must stay below 0.583"),
                (light + 'column = "lux"\n', array_rig(), "no column lux"),
                (light.replace("light.csv", "none.csv"), array_rig(), "none.csv"),
                (light, "[simulation]\nwire_protocol = 1\n", "a waveform needs a board of wire protocol 2"),
                (current, array_rig(), "na.csv:3.*max_na = 2"),
                (current, "sim:bee-green", r"needs \[current\]")):
            with self.subTest(pattern):
                self.assert_refused(experiment, rig, pattern)


class Checks(SignalLab):
    def check(self, name, check):
        return next(row for row in self.table(name, "quality") if row["check"] == check)

    def test_a_tenth_of_the_hum_stays_at_most(self):
        levels = np.tile(LEVELS, 2)
        steps = self.write_waveform("hum.csv", 0.0126, levels / 20 + 0.01) + "adapt_s = 0.3\n"
        for mains_hz in (50, 60):
            with self.subTest(mains_hz):
                name = f"hum{mains_hz}"
                self.play(name, steps, array_rig(cell=f"hum_mv = 0.5\nhum_hz = {mains_hz}"))
                left_mv = self.averages(name)[0] - cascade_mv(levels / 20 + 0.01, 63, 5000)
                turns = mains_hz * np.arange(len(left_mv)) / 5000
                self.assertLess(2 * abs(np.mean(left_mv * np.exp(2j * np.pi * turns))), 0.05)
                self.assertEqual(self.check(name, "hum")["verdict"], "corrected")

    def test_a_response_at_the_mains_or_its_harmonic_there_is_not_taken_for_hum(self):
        for stimulus_hz in (25, 50):
            with self.subTest(stimulus_hz):
                levels = 0.03 + 0.025 * np.sin(2 * np.pi * stimulus_hz * np.arange(2000) / 1000)
                name = f"sine{stimulus_hz}"
                self.play(name, self.write_waveform("sine.csv", 0.001, levels) + "adapt_s = 0.3\n", array_rig())
                self.assertLess(np.std(self.averages(name)[0] - cascade_mv(levels, 5, 5000)), 0.06)
                self.assertEqual(self.check(name, "hum")["verdict"], "warning")

    def test_a_cell_that_runs_down_between_repeats_is_named(self):
        noise = self.write_waveform("down.csv", 0.004, LEVELS / 10) + "repeats = 8\nadapt_s = 1\n"
        for rate, verdict in ((0, "ok"), (-0.025, "warning")):
            with self.subTest(rate):
                self.play(f"down{rate}", noise, array_rig(cell=f"drift_log_per_s = {rate}"))
                self.assertEqual(self.check(f"down{rate}", "run_down")["verdict"], verdict)
