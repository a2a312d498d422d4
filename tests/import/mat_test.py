"""Plain matrices, as SciPy saves them."""
import numpy as np
import scipy.io

from averaging import Averaging
from lab import PULSE

TIME_S = np.arange(20) / 1000
# Three sweeps, with a mean of 11 at 3 ms.
SWEEPS = np.arange(20.0)[:, None] ** 2 + [1, 2, 3]


def cells(*vectors):
    array = np.empty(len(vectors), dtype=object)
    array[:] = vectors
    return array


class Matrices(Averaging):
    def saved(self, variables, **how):
        path = self.folder / "m.mat"
        scipy.io.savemat(path, variables, **how)
        return path

    def test_every_version_and_type_of_number(self):
        for how in ({}, {"do_compression": True}, {"format": "4"}):
            for kind in ("f8", "f4", "i2", "u2", "i4"):
                with self.subTest(how, kind=kind):
                    read = self.average(self.saved({"time_s": TIME_S, "v_mV": SWEEPS.astype(kind)}, **how))
                    self.assertEqual((read.at(0.003), read.warnings), ((11, "mV", 3), ""))

    def test_every_layout(self):
        for name, variables in {
            "rows": {"t_ms": TIME_S * 1000, "v": SWEEPS.T},
            "a rate": {"Fs": 1000, "v": SWEEPS.T},
            "an interval": {"dt_ms": 1, "v": SWEEPS},
            "a rate that tells the unit of time": {"t": TIME_S * 1000, "fs": 1000, "v": SWEEPS},
            "time in the matrix too": {"time_s": TIME_S, "v": np.column_stack([TIME_S, SWEEPS])},
            "time in the matrix, and a rate": {"fs": 1000, "v": np.column_stack([TIME_S, SWEEPS])},
            "a struct": {"cell": {"time_s": TIME_S, "v": SWEEPS, "note": "bee"}},
            "numbered vectors": {"fs": 1000, **{f"sweep{i + 1}": each for i, each in enumerate(SWEEPS.T)}},
            "one channel of three dimensions": {"fs": 1000, "v": SWEEPS[:, None, :]},
        }.items():
            with self.subTest(name):
                read = self.average(self.saved(variables))
                self.assertEqual((read.at(0.003), read.warnings), ((11, "", 3), ""))

    def test_sweeps_may_end_early(self):
        padded = SWEEPS.copy()
        padded[10:, 1] = np.nan
        for sweeps in (padded, cells(SWEEPS[:, 0], SWEEPS[:10, 1], SWEEPS[:, 2])):
            read = self.average(self.saved({"time_s": TIME_S, "v": sweeps}))
            self.assertEqual((read.at(0.003), len(read.rows)), ((11, "", 3), 10))
            self.assertIn("cut to the shortest", read.warnings)

    def test_a_stimulus_is_no_sweep(self):
        path = self.saved({"time_s": TIME_S, "light": TIME_S * 0 + 5, "v": SWEEPS})
        self.assertEqual(self.average(path).at(0.003), (11, "", 3))
        self.assertIn("--channel", self.average(path).warnings)
        self.assertEqual(self.average(path, "--channel", "light").at(0.003), (5, "", 1))

    def test_the_advice_for_missing_times_leads_to_the_right_ones(self):
        path = self.saved({"v": SWEEPS})
        self.assertIn("--rate-hz", self.refusal(path))
        self.assertEqual(self.average(path, "--rate-hz", "500").at(0.006), (11, "", 3))
        for variables in ({"t": TIME_S * 1000, "v": SWEEPS}, {"v": np.column_stack([TIME_S * 1000, SWEEPS])}):
            path = self.saved(variables)
            self.assertIn("--time-unit", self.average(path).warnings)
            read = self.average(path, "--time-unit", "ms")
            self.assertEqual((read.at(0.003), read.warnings), ((11, "", 3), ""))

    def test_more_sweeps_than_samples_need_their_times(self):
        sweeps = np.tile(np.arange(60.0) ** 2, (500, 1))
        self.assertIn("save time_s", self.average(self.saved({"fs": 1000, "v": sweeps})).warnings)
        read = self.average(self.saved({"fs": 1000, "time_s": np.arange(60) / 1000, "v": sweeps}))
        self.assertEqual((read.at(0.003), read.warnings), ((9, "", 500), ""))

    def test_what_cannot_be_read_is_named(self):
        for variables, cause in (
            ({"fs": 1000, "v": SWEEPS * 1j}, "v (complex)"),
            ({"fs": 1000, "v": np.ones((20, 2, 3))}, "more than two dimensions"),
            ({"time_s": TIME_S[:7], "v": SWEEPS}, "not as long as time_s"),
            ({"time_s": TIME_S[::-1], "v": SWEEPS}, "does not rise"),
            ({"fs": 1000, "dt_ms": 2, "v": SWEEPS}, "different rates"),
            ({"data": TIME_S, "datastart": 1, "dataend": 20}, "Export text from LabChart"),
        ):
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(self.saved(variables)))
        for title in (b"MATLAB 7.3 MAT-file", b"MATLAB 7.0 MAT-file"):
            self.assertIn("'-v7'", self.refusal(title.ljust(124) + b"\0\2IM" + bytes(512)))

    def test_an_export_of_a_session_is_not_taken_for_sweeps(self):
        self.record("s", [PULSE])
        self.export("s", "mat")
        self.assertIn("photorig export", self.refusal(self.folder / "s.mat"))
