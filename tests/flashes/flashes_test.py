from flash_lab import CELL, FlashLab, rig


def series_in(flashes):
    return {row["experiment"] for row in flashes if row["stage"] == "series"}


class Sound(FlashLab):
    def assert_as_made(self, *more):
        polarisation, angular = self.fit("polarisation", *more), self.fit("angular", *more)
        self.assertAlmostEqual(polarisation["ps"], 6, delta=0.6)
        self.assertAlmostEqual(polarisation["phi_max_deg"], 30, delta=2)
        self.assertAlmostEqual(angular["acceptance_angle_deg"], 2, delta=0.1)

    def test_later_methods_read_their_responses_through_the_first_ones_curve(self):
        said = self.play(rig(), "intensity-series", "polarisation", "angular")
        self.assertNotIn("warning", said.stderr)
        self.assertRegex(said.stdout, r"tests +[\d.]+ +PS [\d.]+ ± ")
        self.assert_as_made()
        self.assertIn("half_intensity", self.fit("intensity"))
        self.assertEqual(series_in(self.tables()("flashes")), {"1"})

    def test_a_curve_holds_only_for_its_flashes_and_backgrounds(self):
        self.play(rig(), "polarisation", "angular", "polarisation\nflash_ms = 10",
                  "polarisation\nadapt_s = 1\nbackgrounds = { led640 = 0.02 }", "angular\nnew_curve = true")
        self.assertEqual(series_in(self.tables()("flashes")), {"1", "3", "4", "5"})
        self.assert_as_made()

    def test_a_series_of_bright_flashes_alone_serves_no_later_method(self):
        self.play(rig(), "intensity-series\nled = 'led531'\nlevels = [0.3, 0.4, 0.5, 0.7, 1]", "polarisation\nled = 'led531'")
        fit = self.fit("polarisation")
        self.assertEqual(fit["curve_from_experiment"], 2)
        self.assertAlmostEqual(fit["ps"], 6, delta=0.6)

    def test_the_classic_rig_reaches_down_with_its_wedge(self):
        self.play(rig(bench="", tables="[axes.polariser]\n[axes.angle]\n"), "polarisation", "angular")
        self.assert_as_made()
        self.assertLess(min(float(row["level"]) for row in self.tables()("flashes")), 1e-5)

    def test_a_cell_that_answers_downwards_and_each_further_electrode_are_measured(self):
        self.play(rig(CELL + "inverted = true\nrest_mv = -20", '[inputs.twin]\nunit = "mV"\n'), "polarisation", "angular")
        self.assert_as_made()
        self.assert_as_made("--input", "twin")
        self.assertLess(float(self.tables()("intensity_curve")[-1]["response"]), -10)

    def test_a_field_is_found_beside_the_light_whatever_its_width(self):
        for width, axis in (0.6, 1.4), (2, -5), (25, 3):
            self.play(rig(f"acceptance_angle_deg = {width}\noptical_axis_deg = {axis}"), "angular")
            fit = self.fit("angular")
            self.assertAlmostEqual(fit["acceptance_angle_deg"], width, delta=0.05 * width)
            self.assertAlmostEqual(fit["optical_axis_deg"], axis, delta=0.05 * width)

    def test_an_insensitive_cell_gets_no_angle(self):
        self.play(rig(""), "polarisation")
        fit = self.fit("polarisation")
        self.assertNotIn("phi_max_deg", fit)
        self.assertAlmostEqual(fit["ps"], 1, delta=0.1)

    def test_a_finer_precision_takes_more_rounds_and_repeats_alone_are_all_played(self):
        self.play(rig(), "intensity-series", "polarisation\nprecision = 0.2", "polarisation\nprecision = 0.03", "angular\nrepeats = 5")
        rounds = [row["experiment"] for row in self.tables()("flashes") if row["stage"] == "control"]
        self.assertEqual(rounds.count("2"), 2)
        self.assertGreater(rounds.count("3"), 2)
        self.assertEqual(rounds.count("4"), 5)

    def test_a_polarised_beam_is_allowed_for_once_it_is_known(self):
        bench = '[simulation.bench]\nkind = "led-array"\nbeam_polarisation = 0.2\n'
        self.play(rig("", bench, bench=""), "polarisation", "polarisation\nbeam_polarisation = 0.2")
        unaware = self.fit("polarisation", "--experiment", "1")
        self.assertAlmostEqual(unaware["ps"], 1.2 / 0.8, delta=0.15)
        self.assertIn("note_beam", unaware)
        self.assertNotIn("phi_max_deg", self.fit("polarisation", "--experiment", "2"))


class Spoilt(FlashLab):
    def test_a_rig_that_lacks_a_part_is_told_which_before_any_light(self):
        classic = rig(bench="")
        self.assert_refused(classic, "polarisation", r"needs a polariser, \[axes.polariser\]")
        self.assert_refused(classic, "angular", r"needs a goniometer, \[axes.angle\]")
        self.assert_refused(classic, "led-scan", "needs an array of three or more LEDs")

    def test_keys_that_cannot_be_played_are_refused(self):
        self.assert_refused(rig(), "polarisation\nangles_deg = [0, 10, 20, 30, 40, 50]", "half turn")
        self.assert_refused(rig(), "intensity-series\nlevels = [1e-7, 1e-3, 0.01, 0.1, 1]", "flashes go from")
        self.assert_refused(rig(), "led-scan\nleds = 'led340 led999 led640'", "led999")
        self.assert_refused(rig(), "angular\nbackgrounds = { led340 = 0.1 }", "gives the stimulus")
        self.assert_refused(rig(tables="[axes.angle]\nmax_deg = 2\n"), "angular\nangles_deg = [-3, -2, -1, 0, 1, 3]",
                            "not to 3")

    def test_no_response_gives_a_message_and_never_a_number(self):
        said = self.play(rig("sensitivity_mv = 1e-6"), "intensity-series", "led-scan", "polarisation", "angular")
        self.assertIn("no flash gave a response", said.stderr)
        for kind in "intensity", "pigment", "polarisation", "angular":
            self.assertRegex(self.photorig("fit", kind, "s.prig", status=2).stderr, "no flash gave|found responses")

    def test_saturated_responses_give_bounds(self):
        self.play(rig(), "intensity-series\nbrightest_level = 0.2", "polarisation\nlevel = 0.6", "angular\nlevel = 0.6")
        polarisation, angular = self.fit("polarisation"), self.fit("angular")
        self.assertNotIn("ps", polarisation)
        self.assertTrue(1 < polarisation["ps_lower_bound"] < 6)
        self.assertNotIn("acceptance_angle_deg", angular)
        self.assertGreater(angular["acceptance_angle_upper_bound_deg"], 2)

    def test_a_cell_that_has_not_recovered_is_named_until_the_interval_is_long_enough(self):
        slow = rig("desensitising_level_ms = 2\nrecovery_ms = 500")
        self.assertIn("not_recovered", self.play(slow, "intensity-series").stderr)
        self.assertNotIn("not_recovered", self.play(slow, "intensity-series\ninterval_s = 4").stderr)

    def test_small_pick_up_is_taken_out_and_large_is_named(self):
        self.play(rig(CELL + "artefact_mv = 2", disturbances="none"), "polarisation")
        self.assertAlmostEqual(self.fit("polarisation")["ps"], 6, delta=0.6)
        self.assertIn("warning: pick_up", self.play(rig("artefact_mv = 5"), "intensity-series").stderr)

    def test_a_slow_cell_gets_long_sweeps_and_short_ones_are_named(self):
        slow = rig(preset="limulus")
        self.assertNotIn("cut_short", self.play(slow, "intensity-series").stderr)
        self.assertIn("cut_short", self.play(slow, "intensity-series\nsweep_ms = 350").stderr)

    def test_clipping_ends_the_series_and_the_tests_stay_below_it(self):
        self.play(rig(CELL + "rest_mv = 5", '[response]\nclips_at = [-100, 30]\n'), "polarisation\nled = 'led531'")
        self.assertAlmostEqual(self.fit("polarisation")["ps"], 6, delta=0.9)
        flashes = self.tables()("flashes")
        self.assertTrue(any(row["response"] == "" for row in flashes if row["stage"] == "series"))
        self.assertTrue(all(row["response"] for row in flashes if row["stage"] == "test"))

    def test_an_amplifier_that_clips_at_once_gets_no_brighter_light(self):
        said = self.play(rig(CELL + "rest_mv = 28", '[response]\nclips_at = [-100, 30]\n'), "intensity-series\nled = 'led531'")
        self.assertIn("clipped", said.stderr)
        # 2 mV are left, and the level 0.02 gives this cell over 3 mV.
        self.assertLess(max(float(row["level"]) for row in self.tables()("flashes")), 0.05)
