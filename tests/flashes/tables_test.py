"""A Naka-Rushton cell with a top of 50 mV, half of it at 0.03, and the exponent 0.8."""
import json

import numpy as np

from lab import Lab

CURVE = "--v-max", "50", "--exponent", "0.8"


def response_mv(light):
    return 50 * light**0.8 / (light**0.8 + 0.03**0.8)


def polarised(angles, ps=6, degree=1):
    m = (ps - 1) / (ps + 1)
    return (1 + degree * m * np.cos(2 * np.radians(angles - 30))) / (1 + m)


class Tables(Lab):
    def fit(self, kind, header, x, y, *options, status=0):
        np.savetxt(self.folder / "t.csv", np.c_[x, y], delimiter=",", header=header, comments="")
        ended = self.photorig("fit", kind, "t.csv", "--json", *options, status=status)
        return json.loads(ended.stdout) if status == 0 else ended.stderr

    def test_each_response_is_turned_into_light_before_the_fit(self):
        angles = np.arange(12) * 15
        for light, with_wrong_top in (0.003, 6.072), (0.03, 6.491), (0.3, 12.863):
            responses = response_mv(light * polarised(angles))
            fit = self.fit("polarisation", "polariser_deg,response_mv", angles, responses, *CURVE)
            self.assertAlmostEqual(fit["ps"], 6, places=4)
            self.assertAlmostEqual(fit["phi_max_deg"], 30, places=4)
            fit = self.fit("polarisation", "polariser_deg,response_mv", angles, -responses, "--v-max", "47.5", *CURVE[2:])
            self.assertAlmostEqual(fit["ps"], with_wrong_top, places=3)

    def test_a_poor_polariser_lessens_the_sensitivity_unless_it_is_named(self):
        angles = np.arange(12) * 15
        for degree, seen in (0.99, 5.829), (0.9, 4.6):
            table = "polarisation", "polariser_deg,sensitivity", angles, polarised(angles, degree=degree)
            self.assertAlmostEqual(self.fit(*table)["ps"], seen, places=3)
            self.assertAlmostEqual(self.fit(*table, "--degree", str(degree))["ps"], 6, places=4)

    def test_the_acceptance_angle_is_that_of_the_sensitivity_at_any_light(self):
        angles = np.linspace(-3, 3, 25)
        for light in 0.003, 0.03, 0.3:
            fit = self.fit("angular", "angle_deg,response_mv", angles, response_mv(light * 2**-angles**2), *CURVE)
            self.assertAlmostEqual(fit["acceptance_angle_deg"], 2, places=2)

    def test_a_disc_of_one_degree_is_taken_out_of_the_width(self):
        angles = np.linspace(-3, 3, 25)
        fit = self.fit("angular", "angle_deg,sensitivity", angles, 2**-(2 * angles / 2.089)**2, "--source-deg", "1")
        self.assertAlmostEqual(fit["acceptance_angle_deg"], 2, places=2)

    def test_a_response_at_the_top_gives_a_bound(self):
        angles = np.arange(12) * 15
        fit = self.fit("polarisation", "polariser_deg,response_mv", angles, response_mv(3 * polarised(angles)), *CURVE)
        self.assertNotIn("ps", fit)
        self.assertTrue(1 < fit["ps_lower_bound"] < 6)

    def test_a_wobbling_beam_and_a_second_field_are_named(self):
        angles = np.arange(18) * 20
        wobbling = polarised(angles) * (1 + 0.5 * np.cos(np.radians(angles)))
        self.assertIn("wobble", self.fit("polarisation", "polariser_deg,sensitivity", angles, wobbling)["warnings"][-1])
        angles = np.linspace(-4, 7, 23)
        coupled = 2**-angles**2 + 0.6 * 2**-(angles - 4)**2
        self.assertIn("coupled", self.fit("angular", "angle_deg,sensitivity", angles, coupled)["warnings"][0])

    def test_too_little_gives_a_message(self):
        few = np.arange(6) * 10.0
        self.assertIn("half turn", self.fit("polarisation", "polariser_deg,sensitivity", few, polarised(few), status=2))
        self.assertIn("--v-max", self.fit("polarisation", "polariser_deg,response_mv", few, few + 1, status=2))
        self.assertIn("both sides", self.fit("angular", "angle_deg,sensitivity", few, 2**-(few / 30)**2, status=2))
        self.assertIn("both sides", self.fit("angular", "angle_deg,sensitivity", few, few * 0 + 1, status=2))
