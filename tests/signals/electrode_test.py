"""The method and the fit `electrode`, and the circuit that the simulator gives them."""
import json
import os
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose
from scipy import signal
from scipy.integrate import solve_ivp

from lab import SOURCE
from signal_lab import SignalLab

PLAIN = 'protocol = "electrode"\n'
PRECISE = PLAIN + "precision = 0.05\n"
HEADLINES = ("input_resistance_mohm", "membrane_tau_ms", "bridge_error_mohm")


def rig(cell="", bench="", disturbances="typical", tables=""):
    return (f'[simulation]\npreset = "bee-green"\ndisturbances = "{disturbances}"\n'
            f'[simulation.bench]\nkind = "led-array"\n{bench}\n[simulation.cell]\n{cell}\n'
            f"[leds.green]\nwavelength_nm = 544\n{tables}")


class ElectrodeLab(SignalLab):
    def fit(self, file, *options):
        return json.loads(self.photorig("fit", "electrode", file, "--json", *options).stdout)

    def measure(self, name, experiment, bench):
        self.attempt(name, experiment, bench)
        return self.fit(f"{name}.prig")

    def assert_near(self, fit, share, **truths):
        for key, truth in truths.items():
            self.assertAlmostEqual(fit[key], truth, delta=share * abs(truth), msg=key)

    def assert_warns(self, fit, pattern):
        self.assertRegex("\n".join(fit["warnings"]), pattern)

    def assert_no_fit(self, pattern, *arguments):
        self.assertRegex(self.photorig("fit", "electrode", *arguments, status=2).stderr, pattern)


class Steps(ElectrodeLab):
    def test_the_example_is_precise_within_four_seconds_and_exports_what_the_fit_gives(self):
        examples = SOURCE / "docs/examples"
        said = self.play("example", (examples / "electrode.toml").read_text(), (examples / "led-rig.toml").read_text())
        self.assertNotIn("warning", said)
        fit = self.fit("example.prig")
        self.assert_near(fit, 0.1, input_resistance_mohm=30, membrane_tau_ms=6, capacitance_pf=200)
        self.assertLess(abs(fit["bridge_error_mohm"]), 2)
        self.assertLessEqual(fit["membrane_tau_se_ms"], 0.03 * fit["membrane_tau_ms"])
        self.assertLess(float(self.table("example", "sweeps")[-1]["end_s"]), 4)
        row, = self.table("example", "electrode")
        self.assert_near(fit, 1e-8, **{key: float(row[key]) for key in HEADLINES})
        self.assertAlmostEqual(float(self.table("example", "conditions")[0]["current_na"]), -0.2, places=3)

    def test_an_unbalanced_bridge_is_measured_through_the_electrodes_transient(self):
        for error in (-25, 40):
            fit = self.measure(f"bridge{error}", PRECISE + "sample_rate_hz = 20000\n",
                               rig(f"bridge_error_mohm = {error}\nelectrode_pf = 2", "amplifier_filter_hz = 5000"))
            self.assertAlmostEqual(fit["bridge_error_mohm"], error, delta=2)
            self.assert_near(fit, 0.1, input_resistance_mohm=30, membrane_tau_ms=6, electrode_tau_ms=0.2)

    def test_a_slow_cell_gets_longer_steps_and_a_tight_one_smaller_ones(self):
        fit = self.measure("slow", PLAIN, rig("input_resistance_mohm = 300\nmembrane_tau_ms = 80"))
        self.assert_near(fit, 0.1, input_resistance_mohm=300, membrane_tau_ms=80, current_na=-0.04)
        self.assertEqual(fit["warnings"], [])

    def test_a_leaky_cell_gets_larger_steps(self):
        fit = self.measure("leaky", PRECISE, rig("input_resistance_mohm = 6"))
        self.assert_near(fit, 0.12, input_resistance_mohm=6, membrane_tau_ms=6, current_na=-0.8)

    def test_a_step_that_is_too_short_gives_no_input_resistance(self):
        fit = self.measure("short", PLAIN + "step_ms = 20\nrepeats = 8\n",
                           rig("input_resistance_mohm = 200\nmembrane_tau_ms = 50"))
        self.assertNotIn("input_resistance_mohm", fit)
        self.assert_warns(fit, "cut_short: .*too short")

    def test_the_card_says_what_a_short_step_leaves_extrapolated(self):
        self.attempt("brief", PLAIN + "step_ms = 10\nrepeats = 40\n", rig())
        self.assertRegex(self.photorig("card", "brief.prig").stdout, r"\(extrapolated\)")

    def test_a_membrane_as_quick_as_the_electrode_gives_only_the_total(self):
        said = self.attempt("fly", PLAIN + "sample_rate_hz = 20000\nrepeats = 10\n",
                            rig("membrane_tau_ms = 0.8\nelectrode_pf = 2\nbridge_error_mohm = 10")).stderr
        self.assertIn("cannot be told apart", said)
        fit = self.fit("fly.prig")
        self.assertEqual([key for key in HEADLINES if key in fit], [])
        self.assert_near(fit, 0.05, total_resistance_mohm=40)

    def test_outside_a_cell_the_step_gives_the_electrodes_resistance(self):
        fit = self.measure("bath", PRECISE, rig("rest_mv = 0\ninput_resistance_mohm = 0\nbridge_error_mohm = 100"))
        self.assertEqual(fit["state"], "outside")
        self.assertEqual([key for key in HEADLINES if key in fit], ["bridge_error_mohm"])
        self.assert_near(fit, 0.02, bridge_error_mohm=100)

    def test_a_current_that_does_not_arrive_gives_no_number(self):
        self.attempt("unplugged", PLAIN + "repeats = 5\n", rig("input_resistance_mohm = 0\nelectrode_mohm = 0"))
        self.assert_no_fit("no response", "unplugged.prig")

    def test_sag_and_rectification_are_named(self):
        self.assert_warns(self.measure("sag", PLAIN, rig("sag_share = 0.3\nsag_tau_ms = 40")), "sags")
        self.assert_warns(self.measure("bent", PLAIN + "current_na = -0.5\n", rig("rectification_mv = 10")),
                          "nonlinear: .*rectifies")

    def test_hum_spikes_and_drift_are_taken_out(self):
        self.play("untidy", PLAIN, rig("hum_mv = 1\nspike_rate_hz = 3\nspike_mv = 20\ndrift_mv_per_s = 0.5"))
        verdicts = {row["check"]: row["verdict"] for row in self.table("untidy", "quality")}
        self.assertEqual([verdicts[check] for check in ("hum", "spikes", "drift")], ["corrected"] * 3)
        self.assert_near(self.fit("untidy.prig"), 0.08, input_resistance_mohm=30, membrane_tau_ms=6)

    def test_a_further_input_carries_no_current(self):
        fit = self.measure("pair", PRECISE, rig(tables='[inputs.left]\nunit = "mV"'))
        self.assert_near(fit, 0.1, input_resistance_mohm=30)
        self.assert_no_fit("not this input's", "pair.prig", "--input", "left")

    def test_what_the_rig_cannot_play_is_refused(self):
        self.assert_refused(PLAIN, "sim:bee-blue", r"needs a current output, \[current\]")
        self.assert_refused(PLAIN + "current_na = -5\n", rig(), "max_na = 2")
        self.assert_refused(PLAIN + "current_na = 0\n", rig(), "cannot be 0")
        self.assert_refused(PLAIN + "step_ms = 1\n", rig(), "needs 10 samples")

    def test_the_classic_rig_can_once_it_has_a_current_output(self):
        fit = self.measure("classic", PRECISE, '[simulation]\npreset = "bee-blue"\n[current]\nmax_na = 0.1\n')
        self.assert_near(fit, 0.06, input_resistance_mohm=30, membrane_tau_ms=6, current_na=-0.1)


class Circuit(ElectrodeLab):
    """In mV, nA, MOhm, nF and ms."""

    def step(self, name, cell, bench=""):
        self.play(name, PLAIN + "current_na = -0.5\nstep_ms = 50\nrepeats = 1\nsample_rate_hz = 20000\n",
                  rig(cell + "\nnoise_mv = 0", bench, "none"))
        mean = self.averages(name)[0]
        return mean[200:1200] - mean[:200].mean(), np.arange(1000) / 20

    def test_electrode_bridge_and_filter_give_the_step_response_of_their_transfer_function(self):
        seen, times = self.step("linear", "electrode_pf = 2\nbridge_error_mohm = 10", "amplifier_filter_hz = 2000")
        s = np.poly1d([1, 0])
        series, membrane = 100 * (6 * s + 1) + 30, 6 * s + 1
        below = membrane + 0.002 * s * series
        b, a = signal.bessel(4, 2 * np.pi * 2, analog=True, norm="mag")
        _, expected = signal.step((np.polymul((series - 90 * below).c, b), np.polymul(below.c, a)), T=times)
        self.assertGreater(seen.max(), 15)
        assert_allclose(seen, -0.5 * expected, atol=0.03)

    def test_a_sagging_and_rectifying_membrane_follows_its_equations(self):
        seen, times = self.step("active", "sag_share = 0.2\nsag_tau_ms = 15\nrectification_mv = 10")

        def slopes(_, state):
            v, slow = state
            return [(-0.5 * 30 - v * (1 + np.exp(v / 10)) / 2 - 0.25 * slow) / 6, (v - slow) / 15]

        assert_allclose(seen, solve_ivp(slopes, (0, 50), [0, 0], t_eval=times, rtol=1e-8).y[0], atol=0.02)


class Tables(ElectrodeLab):
    MS = np.arange(-200, 2000) / 10

    def write(self, header, *columns):
        np.savetxt(self.folder / "t.csv", np.column_stack(columns), delimiter=",", header=header, comments="")
        return "t.csv"

    def charged(self, tau_ms=6):
        """For 1 nA, with an electrode of 100 MOhm, the bridge at 90 and a cell of 30."""
        def rise(ms):
            return (ms >= 0) * (10 + 30 * -np.expm1(-np.maximum(ms, 0) / tau_ms))
        return rise(self.MS) - rise(self.MS - 100)

    def assert_reference_cell(self, fit, share=1e-3):
        self.assert_near(fit, share, input_resistance_mohm=30, membrane_tau_ms=6, bridge_error_mohm=10,
                         capacitance_pf=200)

    def test_the_reference_step_gives_its_circuit_back(self):
        mv = -0.2 * self.charged()
        assert_allclose(mv[[200, 210, 260, 700]], [-2, -2.9211, -5.7927, -7.9986], atol=5e-5)
        on = (self.MS >= 0) & (self.MS < 100)
        fit = self.fit(self.write("time_s,response_mv,current_na", self.MS / 1000, mv - 60, -0.2 * on))
        self.assert_reference_cell(fit)
        self.assertEqual(fit["warnings"], [])
        self.assert_reference_cell(self.fit(self.write("Time (ms),I (pA),Vm (V)", self.MS + 77, 50 - 200 * on, mv / 1000)))
        self.assert_reference_cell(self.fit(self.write("time_ms,response", self.MS, mv), "--current-na", "-0.2",
                                            "--step-ms", "100"))
        self.assert_reference_cell(self.fit(self.write("time_ms,response_mV", self.MS[200:800], mv[200:800]),
                                            "--current-na", "-0.2", "--onset-ms", "0"))

    def test_of_a_family_in_thermal_noise_only_the_negative_steps_count(self):
        # That of 100 MOhm in 1 kHz at 295 K, and here in the 5 kHz that the samples span.
        in_1_khz = 1000 * np.sqrt(4 * 1.380649e-23 * 295 * 100e6 * 1000)
        self.assertAlmostEqual(in_1_khz, 0.04036, places=5)
        noise = np.random.default_rng(1).normal(0, in_1_khz * 5**0.5, (4, len(self.MS)))
        sweeps = noise - 60 + [-0.2 * self.charged(), -0.1 * self.charged(), 0 * self.MS, 0.05 * self.charged(3)]
        file = self.write("time_ms," + ",".join(f"sweep{i}_mV" for i in range(1, 5)), self.MS, *sweeps)
        options = ("--current-na", "-0.2,-0.1,0,0.1", "--step-ms", "100")
        fit = self.fit(file, *options)
        self.assert_reference_cell(fit, 0.04)
        self.assertEqual(fit["sweeps"], 2)
        self.assert_reference_cell(self.fit(file, *options, "--select", "2"), 0.08)

    def test_the_reference_clamp_step_gives_its_circuit_back_through_a_filter_too(self):
        ms = np.arange(-1000, 4000) / 200
        pa = (ms >= 0) * (19.608 + (1000 - 19.608) * np.exp(-np.maximum(ms, 0) / 0.32353))
        self.assertAlmostEqual((1000 - 19.608) * 0.32353, 317.19, places=2)
        low_passes = [signal.bessel(poles, 2 * np.pi * khz, analog=True, norm="mag") for poles, khz in ((4, 2), (8, 3))]
        blunted = [np.r_[np.zeros(1000), signal.lsim(each, pa[1000:], ms[1000:])[1]] for each in low_passes]
        self.assertLess(np.max(blunted), 800)
        for current, share in zip([pa, *blunted], (1e-3, 0.01, 0.05)):
            fit = self.fit(self.write("time_ms,current_pA,command_mV", ms[::10], current[::10], 10 * (ms[::10] >= 0) - 70))
            self.assert_near(fit, share, access_resistance_mohm=10, input_resistance_mohm=500, capacitance_pf=33,
                             clamp_tau_ms=0.32353, membrane_tau_ms=16.5)
            self.assertLess(fit["total_resistance_se_mohm"], 25)

    def test_what_cannot_be_fitted_gives_its_cause(self):
        step = ("--current-na", "-0.2", "--step-ms", "100")
        file = self.write("time_ms,response_mV", self.MS, -0.2 * self.charged())
        self.assert_no_fit("Give --current-na", file)
        self.assert_no_fit("size is 0", file, "--current-na", "0")
        self.assert_no_fit("takes a number", file, "--current-na", "much")
        self.assert_no_fit("against the current", file, "--current-na", "0.2", "--step-ms", "100")
        self.assert_no_fit("times run from -20", file, *step, "--onset-ms", "500")
        self.assert_no_fit("needs a response such as response_nA", file, "--step-mv", "10")
        self.assert_no_fit("Give --onset-ms", self.write("time_ms,response_mV", self.MS + 20, self.charged()), *step)
        self.assert_no_fit("has 4 rows", self.write("time_ms,response_mV", [0, 1, 6, 50], [-2, -3, -6, -8]), *step)
        for noise_mv in (0, 0.2):
            flat = np.random.default_rng(2).normal(-60, noise_mv, len(self.MS))
            self.assert_no_fit("no response", self.write("time_ms,response_mV", self.MS, flat), *step)

    def test_a_step_of_the_wrong_length_is_not_fitted_in_silence(self):
        file = self.write("time_ms,response_mV", self.MS, -0.2 * self.charged() - 60)
        self.assert_warns(self.fit(file, "--current-na", "-0.2", "--step-ms", "80"), "does not describe")


class Recordings(ElectrodeLab):
    def setUp(self):
        if "PHOTORIG_REFERENCE_DIR" not in os.environ:
            self.skipTest("PHOTORIG_REFERENCE_DIR is not set")
        self.files = Path(os.environ["PHOTORIG_REFERENCE_DIR"]) / "lab-data/electrode"

    def test_a_model_cell_under_clamp_gives_its_parts_from_the_files_own_protocol(self):
        fit = self.fit(self.files / "model_vc_step.abf")
        self.assert_near(fit, 0.005, step_mv=-10, holding_na=-0.13931)
        self.assert_near(fit, 0.02, total_resistance_mohm=511.6, input_resistance_mohm=500)
        self.assert_near(fit, 0.05, capacitance_pf=33, access_resistance_mohm=11.12, clamp_tau_ms=0.3506)

    def test_a_neuron_gives_its_resistance_from_the_negative_steps_of_a_family(self):
        neuron = self.files / "File_axon_5.abf"
        for options, sweeps in (((), 2), (("--select", "1"), 1)):
            fit = self.fit(neuron, *options)
            self.assertEqual(fit["sweeps"], sweeps)
            self.assert_near(fit, 0.1, total_resistance_mohm=155.4)
            low, high = fit["total_resistance_ci95_mohm"]
            self.assertTrue(low < 155.4 < high)
            # The trace shows no jump. Its quick part has far too much capacitance for a pipette.
            self.assertLess(abs(fit["bridge_error_mohm"]), 4)
        self.assert_warns(self.fit(neuron, "--select", "7-9"), "fires")
