"""Cells, breaks and what lies between the sweeps."""
import shutil
import sys
from datetime import datetime, timedelta

import h5py
import numpy as np
import scipy.io
from numpy.testing import assert_allclose

import readers
from lab import BUILD, FORMATS, PULSE, Lab, read_csv
from two_scans import Daemon

RATE_HZ = 5000
FLASH = dict(protocol="pulse", amplitudes=0.1, width_ms=5, sweep_ms=20, adapt_s=0.1, repeats=2)


def numbers(column):
    return np.array(column, float)


class Cells(Lab):
    """Three cells with the same stimulus. The first has no name, and the other two were given the same."""
    NAMES = ["cell 1", "B", "B (2)"]

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        with cls.daemon("sim:bee-blue") as socket:
            daemon = Daemon(socket)
            daemon.call("open", session=str(cls.folder / "s.prig"))
            list(daemon.play(**FLASH))
            for _ in range(2):
                daemon.call("new_cell", cell="B")
                list(daemon.play(**FLASH))
            daemon.call("close")
        for form in FORMATS:
            cls.export("s", form, "--sweeps", "--continuous")

    def test_experiments_sweeps_and_the_continuous_recording_name_their_cells(self):
        for form in FORMATS:
            with self.subTest(form):
                tables = readers.read(self.folder / f"s.{form}").tables
                self.assertEqual(tables["experiments"]["cell"], self.NAMES)
                self.assertEqual(tables["sweeps"]["cell"], list(np.repeat(self.NAMES, 2)))
                self.assertEqual(list(dict.fromkeys(tables["continuous"]["cell"])), self.NAMES)

    def test_an_atf_file_holds_one_cell_and_names_it(self):
        seen = set()
        for file in [self.folder / "s.atf", *self.folder.glob("s_files/[as]*.atf")]:
            records = readers.atf_header(file)[0]
            experiments = {text.split(", ")[-2] for key, text in records.items() if key.startswith("Trace")}
            self.assertEqual(experiments, {f"experiment {self.NAMES.index(records['cell']) + 1}"})
            seen.add(records["cell"])
        self.assertEqual(seen, set(self.NAMES))

    def test_each_trace_of_mat_and_nwb_names_its_cell(self):
        variables = scipy.io.loadmat(self.folder / "s.mat", simplify_cells=True)
        with h5py.File(self.folder / "s.nwb") as file:
            for number, name in enumerate(self.NAMES, 1):
                for kind in ("average", "sweeps"):
                    self.assertEqual(variables[f"{kind}_e{number}_c1"]["cell"], name)
                self.assertEqual(file[f"acquisition/sweep_{2 * number:06}_response/electrode/cell_id"].asstr()[()], name)
                self.assertTrue(file[f"processing/icephys/average_e{number}_c1_response"].attrs["comments"].endswith(name))


class Breaks(Lab):
    """The board is away for 15 s just as the fourth sweep ends, and a note is made after 10 of them."""

    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record("s", [PULSE])
        cls.firsts, cls.lengths = np.array(cls.sql("s", "SELECT first_sample, samples FROM sweeps ORDER BY sweep")).T
        cls.at = int(cls.firsts[3] + cls.lengths[3])
        (began,), = cls.sql("s", "SELECT utc FROM streams")
        cls.began = datetime.fromisoformat(began)
        cls.sql("s", "INSERT INTO streams VALUES (?, ?, ?)", cls.at, RATE_HZ, cls.utc(cls.at / RATE_HZ + 15))
        for kind, after_s in (("fault", 0), ("note", 10), ("reconnected", 15)):
            cls.sql("s", "INSERT INTO events VALUES (NULL, ?, '', NULL, 0, 1, ?, ?)",
                    kind, cls.at, cls.utc(cls.at / RATE_HZ + after_s))
        for form in FORMATS:
            cls.export("s", form, "--sweeps", "--continuous")
        cls.exports = {form: readers.read(cls.folder / f"s.{form}") for form in FORMATS}
        cls.starts_s = cls.firsts / RATE_HZ + 15 * (np.arange(8) >= 4)
        cls.break_s = cls.at / RATE_HZ

    @classmethod
    def utc(cls, seconds):
        return (cls.began + timedelta(seconds=seconds)).isoformat(timespec="milliseconds").replace("+00:00", "Z")

    def test_later_sweeps_are_later_by_the_break_and_none_spans_it(self):
        for form, export in self.exports.items():
            with self.subTest(form):
                sweeps = export.tables["sweeps"]
                start, end = ("start_time", "stop_time") if form == "nwb" else ("start_s", "end_s")
                assert_allclose(numbers(sweeps[start]), self.starts_s, atol=1e-6)
                assert_allclose(numbers(sweeps[end]), self.starts_s + self.lengths / RATE_HZ, atol=1e-6)
                for text, start_s in zip(sweeps["utc"], self.starts_s, strict=True):
                    self.assertRegex(text, r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z$")
                    self.assertAlmostEqual((datetime.fromisoformat(text) - self.began).total_seconds(), start_s, delta=5e-4)

    def test_the_break_is_listed_and_its_events_lie_within_it(self):
        for form, export in self.exports.items():
            with self.subTest(form):
                breaks, events = export.tables["breaks"], export.tables["events"]
                assert_allclose(numbers([*breaks["start_s"], *breaks["end_s"]]) - self.break_s, [0, 15], atol=1e-6)
                assert_allclose(numbers(events["time_s"][-3:]) - self.break_s, [0, 10, 15], atol=1e-6)

    def test_the_traces_own_times_have_the_break(self):
        assert_allclose(self.exports["nwb"].sweeps[5]["time_s"][0], self.starts_s[4], atol=1 / RATE_HZ)
        with h5py.File(self.folder / "s.nwb") as file:
            table = file["intervals/invalid_times"]
            assert_allclose([table["start_time"][0], table["stop_time"][0]], [self.break_s, self.break_s + 15])
        own_s = self.starts_s[[number - 1 for number, in self.sql("s", "SELECT sweep FROM sweeps WHERE condition = 1")]]
        records = readers.atf_header(self.folder / "s_files/sweeps_e1_c1.atf")[0]
        assert_allclose(float(records["start_s"]) + numbers(records["SweepStartTimesMS"].split(",")) / 1000, own_s)
        for form, export in self.exports.items():
            with self.subTest(form):
                self.assertEqual(export.tables["continuous"]["follows"], ["start", "break"])
                before, after = (export.continuous[part]["time_s"] for part in (1, 2))
                assert_allclose(after[0] - before[-1], 15 + 1 / RATE_HZ, atol=1e-6)

    def test_new_columns_stand_at_the_end(self):
        for table, columns in (("sweeps", ["end_s", "cell", "utc"]), ("experiments", ["rejected_sweeps", "settings", "cell"])):
            self.assertEqual(list(read_csv(self.folder / f"s.csv/{table}.csv")[0])[-3:], columns)


class Continuous(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record("short", [PULSE, PULSE + "sample_rate_hz = 1000\n"])
        (cls.end,), = cls.sql("short", "SELECT max(first_sample + count) FROM samples")

    def lengthen(self, name, samples, lost=0):
        """Adds noise after the last sweep."""
        shutil.copy(self.folder / "short.prig", self.folder / f"{name}.prig")
        if lost:
            self.sql(name, "INSERT INTO gaps (first_sample, count) VALUES (?, ?)", self.end, lost)
        codes = np.random.default_rng(1).integers(0, 1024, (50_000, 2)).astype("<u2")
        for first in range(0, samples, len(codes)):
            block = np.roll(codes, first // len(codes), 0)
            self.sql(name, "INSERT INTO samples (first_sample, count, codes) VALUES (?, ?, ?)",
                     self.end + lost + first, len(codes), block.tobytes())

    def test_every_sample_is_there_at_its_time_across_rates_gaps_and_pieces(self):
        self.lengthen("s", 1_050_000, lost=7)
        codes = np.frombuffer(b"".join(blob for blob, in self.sql("s", "SELECT codes FROM samples ORDER BY first_sample")), "<u2")
        scale, offset, skew_s = np.array(self.sql("s", "SELECT scale, offset, skew_s FROM channels")).T
        (slower,), = self.sql("s", "SELECT min(first_sample) FROM streams WHERE rate_hz = 1000")
        index = np.arange(len(codes) // 2)
        index[self.end:] += 7
        time_s = np.minimum(index, slower) / 5000 + np.maximum(index - slower, 0) / 1000 + skew_s[0]
        for form in FORMATS:
            with self.subTest(form):
                self.assertNotIn("left out", self.export("s", form, "--continuous").stderr)
                export = readers.read(self.folder / f"s.{form}")
                table = export.tables["continuous"]
                self.assertEqual(table["follows"], ["start", "new_rate", "gap"])
                assert_allclose(numbers(table["lost_samples"]), [0, 0, 7])
                whole = {key: np.concatenate([export.continuous[part][key] for part in (1, 2, 3)])
                         for key in ("time_s", "response", "monitor")}
                assert_allclose(whole["time_s"], time_s, rtol=0, atol=2e-6)
                assert_allclose([whole["response"], whole["monitor"]], (offset + scale * codes.reshape(-1, 2)).T, rtol=1e-7)

    def peak_kb(self, name, form):
        command = [BUILD / "bin/photorig", "export", f"{name}.prig", "--continuous", "--out", f"{name}.{form}"]
        # A child's peak starts from its parent's, so a small process stands between.
        measure = "import os,sys; print(os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)[2].ru_maxrss)"
        environment = dict(self.environment, MALLOC_MMAP_THRESHOLD_="131072")  # what is freed goes back
        peak = int(self.call(sys.executable, "-S", "-c", measure, *command, env=environment).stdout)
        self.assertTrue((self.folder / f"{name}.{form}").exists())
        self.call("rm", "-rf", f"{name}.{form}", f"{name}_files")
        return peak

    def test_three_times_the_recording_takes_no_more_memory(self):
        self.lengthen("one", 1_100_000)
        self.lengthen("three", 3_300_000)
        for form in FORMATS:
            with self.subTest(form):
                # The further samples' codes alone would be 8600 kB.
                self.assertLess(self.peak_kb("three", form) - self.peak_kb("one", form), 3000)

    def test_an_export_without_it_says_so_and_keeps_none_of_an_earlier_one(self):
        for form in FORMATS:
            with self.subTest(form):
                self.export("short", form, "--continuous")
                self.assertRegex(self.export("short", form, "--force").stderr, "left out: --continuous")
                export = readers.read(self.folder / f"short.{form}")
                self.assertEqual((export.continuous, export.tables.get("continuous")), ({}, None))
