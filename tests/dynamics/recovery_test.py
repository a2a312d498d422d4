"""Pairs and trains, on a cascade without feedback, whose recovery has a closed form."""
import numpy as np
from numpy.testing import assert_allclose

from dynamics_lab import DynamicsLab, column, example

DOSE, RECOVERY_MS, WIDTH_MS = 0.4, 60, 1
DESENSITISED = f"desensitising_level_ms = {DOSE}\nrecovery_ms = {RECOVERY_MS}\n"
FLASHES = f'protocol = "pulse"\nwidth_ms = {WIDTH_MS}\nbefore_ms = 30\nadapt_s = 0.1\nsample_rate_hz = 2000\n'
PAIRS = FLASHES + "amplitudes = 0.4\nsweep_ms = 250\ninterval_s = 0.7\nrepeats = 4\n"


def rig(cell="", simulation="", sensitivity_mv=600):
    return (f'[simulation]\n{simulation}\n[simulation.cell]\nmodel = "cascade"\nstages = 5\ntau_ms = 3\n'
            f"sensitivity_mv = {sensitivity_mv}\nnoise_mv = 0.02\n{cell}")


def expected(levels, delay_ms):
    """The light that each later flash gets through, over what it would alone."""
    def flash(before, level):
        rate = 1 / RECOVERY_MS + level / DOSE
        steady = 1 / (RECOVERY_MS * rate)
        after = steady + (before - steady) * np.exp(-rate * WIDTH_MS)
        return after, steady * WIDTH_MS + (before - after) / rate

    sensitivity, shares = 1, []
    for level in levels:
        sensitivity, passed = flash(sensitivity, level)
        shares.append(passed / flash(1, level)[1])
        sensitivity = 1 - (1 - sensitivity) * np.exp(-(delay_ms - WIDTH_MS) / RECOVERY_MS)
    return shares[1:]


class Recovery(DynamicsLab):
    def test_a_linear_cell_gives_one_even_on_the_first_responses_peak(self):
        said = self.play("linear", PAIRS + "probe_amplitude = 0.2\ndelays_ms = [0, 0.5, 1, 5, 12, 50, 150]", rig())
        rows = self.table("linear", "recovery")
        assert_allclose(column(rows, "delay_ms"), [0, 0.5, 1, 5, 12, 50, 150])
        assert_allclose(column(rows, "recovery"), 1, atol=0.01)
        # Five equal stages peak after four time constants, counted from the flash's middle.
        assert_allclose(column(rows, "read_at_ms"), 12.5, atol=0.5)
        self.assertRegex(said.stdout, r"\n +2 +150 +(1\.00|0\.99)\d")
        self.assertNotIn("warning", said.stderr)

    def test_a_desensitised_cell_recovers_as_its_equation_says(self):
        delays = [5, 20, 60, 150]
        self.play("slow", PAIRS + f"probe_amplitude = 0.2\ndelays_ms = {delays}", rig(DESENSITISED))
        rows = self.table("slow", "recovery")
        assert_allclose(column(rows, "recovery"), [expected([0.4, 0.2], delay)[0] for delay in delays], atol=0.01)
        self.assertTrue(((column(rows, "se") > 0) & (column(rows, "se") < 0.01)).all())
        for form in ("mat", "nwb"):
            self.export("slow", form)

    def test_each_flash_of_a_train_is_read_without_the_tails_before_it(self):
        for pulses, simulation in ((10, "wire_protocol = 1"), (24, "")):
            name = f"train{pulses}"
            self.play(name, FLASHES + f"amplitudes = 0.2\npulses = {pulses}\ndelays_ms = 16\nsweep_ms = 450\n"
                      "interval_s = 1\nrepeats = 6", rig(DESENSITISED, simulation))
            rows = self.table(name, "recovery")
            assert_allclose(column(rows, "delay_ms"), 16 * np.arange(1, pulses))
            assert_allclose(column(rows, "recovery"), expected([0.2] * pulses, 16), atol=0.015)

    def test_a_train_at_the_mains_frequency_is_not_subtracted_as_hum(self):
        train = FLASHES + "amplitudes = 0.2\npulses = 10\ndelays_ms = 20\nsweep_ms = 260\nrepeats = 4"
        said = self.play("fifty", train, rig())
        assert_allclose(column(self.table("fifty", "recovery"), "recovery"), 1, atol=0.01)
        self.assertNotIn("corrected for hum", said.stdout)
        self.assertIn("mains falls in step with flashes 20 ms", self.attempt("humming", train, rig("hum_mv = 1")).stderr)

    def test_blanks_keep_pick_up_out_of_it(self):
        # The probe comes on as the first flash's response is read, and its pick-up is twice its response.
        self.play("blanks", 'protocol = "pulse"\namplitudes = 0.2\nwidth_ms = 15\ndelays_ms = 60\nread_at_ms = 10\n'
                  "sweep_ms = 160\ninterval_s = 0.6\nadapt_s = 0.1\nrepeats = 4\nartefact_sweeps = 4\n",
                  rig("artefact_mv = 50\n[light]\nthrough_shutter = true", sensitivity_mv=100))
        row, = self.table("blanks", "recovery")
        x = 10 / 3
        self.assertAlmostEqual(float(row["probe_alone"]),
                               20 * (1 - np.exp(-x) * (1 + x + x**2 / 2 + x**3 / 6 + x**4 / 24)), delta=0.15)
        self.assertAlmostEqual(float(row["recovery"]), 1, delta=0.01)

    def test_flashes_alone_and_in_pairs_stop_together(self):
        self.play("early", PAIRS.replace("repeats = 4", "repeats = 200") + "delays_ms = [20, 60]\nprecision = 0.01",
                  rig(DESENSITISED))
        counts = np.bincount(column(self.table("early", "sweeps"), "condition").astype(int))[1:]
        self.assertTrue(10 <= counts.min() <= counts.max() <= min(counts.min() + 1, 14), counts)

    def test_fits_and_measures_of_single_pulses_use_only_the_flashes_alone(self):
        family = FLASHES + "amplitudes = [0.01, 0.03, 0.1, 0.2, 0.45]\nsweep_ms = 100\ninterval_s = 0.2\nrepeats = 3\n"
        cell = rig("feedback_mv = 20\nfeedback_stage = 5", sensitivity_mv=6000)
        self.play("alone", family, cell)
        self.play("paired", family + "delays_ms = 2", cell)
        alone, paired = (self.fit("intensity", f"{name}.prig")["tables"]["residuals"] for name in ("alone", "paired"))
        assert_allclose([row["response"] for row in paired], [row["response"] for row in alone], rtol=0.02)
        self.assertEqual(set(column(self.table("paired", "measures"), "condition")), {1, 2, 3, 4, 5})

    def test_the_examples_run(self):
        for name in ("paired-flashes", "train"):
            self.play(name, example(f"{name}.toml"), example("desensitising-rig.toml"))
            rows = self.table(name, "recovery")
            self.assertEqual({row["status"] for row in rows}, {"ok"})
            self.assertLess(column(rows, "recovery").min(), 0.8)


class Refusals(DynamicsLab):
    def test_before_any_light(self):
        for keys, pattern in (("pulses = 3", "pulses needs delays_ms"),
                              ("delays_ms = 250", "must exceed 251"),
                              ("delays_ms = 5.2", "multiple of the sample period"),
                              ("delays_ms = 1\npulses = 3", "must exceed width_ms"),
                              ("delays_ms = 0\nprobe_amplitude = 0.7", "gives the level 1.1"),
                              ("delays_ms = 5\nprobe_amplitude = 0", "other than 0"),
                              ("delays_ms = 5\nprobe_amplitude = 1e-6", "probe_amplitude.*too fine"),
                              ("delays_ms = 5\nfrequencies_hz = 10", "no transfer function")):
            with self.subTest(keys):
                self.assert_refused(PAIRS + keys, rig(), pattern)
        self.assert_refused(PAIRS + "delays_ms = 20\npulses = 11", rig(simulation="wire_protocol = 1"), "at most 10")

    def test_what_cannot_be_read_has_no_number(self):
        for name, keys, cell, advice in (
                ("no_response", "delays_ms = 50", rig("", 'disturbances = "typical"', 0), "does not stand out"),
                ("cut_short", "delays_ms = 245", rig(), "Lengthen sweep_ms"),
                ("too_fast", "delays_ms = 5\npulses = 4", rig(), "next flash comes before")):
            with self.subTest(name):
                self.assertIn(advice, self.play(name, PAIRS + keys, cell).stdout)
                self.assertEqual({(row["status"], row["recovery"]) for row in self.table(name, "recovery")},
                                 {(name, "")})

    def test_a_receptor_without_delay_is_told_from_pick_up_in_any_unit(self):
        # The step of 1 mV is all pick-up, and 1000 of these units.
        step = 'protocol = "pulse"\namplitudes = 0.5\nwidth_ms = 50\nsweep_ms = 100\nadapt_s = 0.1\nrepeats = 4'
        for unit in ("mV", "uV"):
            said = self.attempt(unit, step, rig(f'artefact_mv = 2\n[response]\nunit = "{unit}"', sensitivity_mv=0))
            self.assertIn("pick_up: the potential jumps with the light", said.stderr)
