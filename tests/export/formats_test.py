"""What is exported, against the session's raw tables and the experiments' own figures."""
import os
import shutil
import tomllib
import unittest
from datetime import datetime
from pathlib import Path

import h5py
import numpy as np
from numpy.testing import assert_allclose

import readers
from lab import FORMATS, PULSE, SOURCE, Lab, read_csv
from two_scans import Daemon

SINE = """protocol = "sine"
mean_levels = 0.1
modulation = 0.5
frequencies_hz = [7, 20]
cycles = 9
adapt_s = 0.2
settle_s = 0.1
sample_rate_hz = 1000
"""
SCAN = """protocol = "spectral-scan"
wavelengths_nm = [440, 500]
criteria = [10]
interval_s = 1
sample_rate_hz = 4000
"""
MULTISINE = """protocol = "multisine"
mean_levels = 0.1
modulation = 0.5
frequencies_hz = [3, 7, 11]
cycles = 1
adapt_s = 0.2
sample_rate_hz = 2000
"""
DARK = 'protocol = "pulse"\namplitudes = 0.001\nwidth_ms = 1\nsweep_ms = 2\nadapt_s = 0\nrepeats = 3\n'
NOTES = ['=1+1', 'a "quote", a\ttab, a \\n and\r\na line break', "µV 蜂 🐝", "long " * 600 + "note"]
REJECTED = 3


class Sessions(Lab):
    @classmethod
    def record_mixed(cls):
        """Four kinds of experiment at four rates, on two cells, with a sweep left out."""
        cls.record("mixed", [PULSE, SINE, SCAN, MULTISINE])
        cls.photorig("reject", "mixed.prig", str(REJECTED))
        for item in dict(experimenter="É", species="Apis mellifera", preparation="eye", cell="A").items():
            cls.sql("mixed", "INSERT OR REPLACE INTO meta VALUES (?, ?)", *item)
        for kind, name, experiment in (("new_cell", "b", 3), ("cell_renamed", "B", 4)):
            cls.sql("mixed", "INSERT INTO events SELECT NULL, ?, ?, NULL, 0, 0, min(first_sample) - 1, '' "
                    "FROM sweeps WHERE experiment = ?", kind, name, experiment)

    @classmethod
    def record_clamped(cls):
        cls.record("clamped", [DARK], '[simulation]\npreset = "limulus-ventral"\nadc_bits = 16\n'
                   "[simulation.cell]\ndark_bumps_per_s = 0\nholding_na = -1\n")

    @classmethod
    def copy_without_sweeps(cls):
        shutil.copy(cls.folder / "mixed.prig", cls.folder / "empty.prig")
        for table in ("sweeps", "conditions", "experiments", "events"):
            cls.sql("empty", f"DELETE FROM {table}")


class ReadBack(Sessions):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record_mixed()
        cls.mixed = cls.read_all("mixed")
        blobs = cls.sql("mixed", "SELECT codes FROM samples ORDER BY first_sample")
        codes = np.frombuffer(b"".join(blob for blob, in blobs), "<u2").reshape(-1, 2)
        scale, offset = np.array(cls.sql("mixed", "SELECT scale, offset FROM channels")).T
        cls.raw = {number: (offset + scale * codes[first:first + count]).T for number, first, count
                   in cls.sql("mixed", "SELECT sweep, first_sample, samples FROM sweeps")}
        (cls.skew_s,), _ = cls.sql("mixed", "SELECT skew_s FROM channels")

    @classmethod
    def read_all(cls, name):
        for form in FORMATS:
            cls.export(name, form, "--sweeps")
        return {form: readers.read(cls.folder / f"{name}.{form}") for form in FORMATS}

    def sweeps_of(self, experiment, condition):
        return [number for number, in self.sql(
            "mixed", "SELECT sweep FROM sweeps WHERE experiment = ? AND condition = ?", experiment, condition)]

    def test_every_sweep_is_the_converters_and_is_marked_if_left_out(self):
        for form, export in self.mixed.items():
            with self.subTest(form):
                self.assertEqual(set(export.sweeps), set(self.raw))
                for number, (response, monitor) in self.raw.items():
                    sweep = export.sweeps[number]
                    assert_allclose(sweep["response"], response, rtol=1e-7)
                    assert_allclose(sweep["monitor"], monitor, rtol=1e-7)
                    self.assertEqual(sweep["unit"], "mV")
                    self.assertEqual(sweep["status"], "rejected" if number == REJECTED else "ok")

    def test_an_average_is_that_of_the_sweeps_that_count(self):
        kept = np.array([self.raw[number] for number in self.sweeps_of(1, 1) if number != REJECTED])
        self.assertEqual(len(kept), 3)
        for form, export in self.mixed.items():
            with self.subTest(form):
                self.assertEqual(set(export.averages), {(1, 1), (1, 2), (2, 1), (2, 2), (4, 1)})
                average = export.averages[1, 1]
                self.assertEqual((average["n"], average["unit"]), (3, "mV"))
                assert_allclose([average["response"], average["monitor"]], kept.mean(0), rtol=1e-7)
                sd = kept[:, 0].std(0, ddof=1)
                assert_allclose([average["response_sd"], average["response_sem"]], [sd, sd / 3 ** 0.5], atol=1e-7)
                self.assertNotIn("response_sd", export.averages[4, 1])

    def test_time_counts_from_the_onset_at_each_experiments_own_rate(self):
        axes = {(1, 2): np.arange(-50, 250) / 5000, (2, 2): np.arange(50) / 1000, (4, 1): np.arange(2000) / 2000}
        for form, export in self.mixed.items():
            with self.subTest(form):
                for key, time_s in axes.items():
                    assert_allclose(export.averages[key]["time_s"], time_s + self.skew_s, atol=1e-7)
                expected_s = axes[1, 2] + self.skew_s
                if form == "nwb":  # whose sweeps lie on the session's clock
                    (first,), = self.sql("mixed", "SELECT first_sample FROM sweeps WHERE sweep = 2")
                    expected_s += (first + 50) / 5000
                assert_allclose(export.sweeps[2]["time_s"], expected_s, atol=1e-7)

    def test_the_stimulus_is_what_the_experiment_asked_for(self):
        pulse = np.repeat([0.1, 0.05, 0.1], [50, 100, 150])
        # Each sample holds the value of its interval's middle.
        sine = 0.1 + 0.05 * np.sin(2 * np.pi * 20 * (np.arange(200) + 0.5) / 1000)
        for form, export in self.mixed.items():
            with self.subTest(form):
                assert_allclose([export.averages[1, 2]["level"], export.sweeps[2]["level"]], [pulse] * 2, atol=1e-5)
                assert_allclose(export.averages[2, 2]["level"], sine[:50], atol=1e-5)
                assert_allclose(export.sweeps[self.sweeps_of(2, 2)[0]]["level"], sine, atol=1e-5)
                noise = export.sweeps[self.sweeps_of(4, 1)[0]]
                self.assertGreater(np.corrcoef(noise["level"], noise["monitor"])[0, 1], 0.999)
                self.assertEqual(set(np.argsort(abs(np.fft.rfft(noise["level"])))[-4:]), {0, 3, 7, 11})

    def test_a_ramp_rises_by_three_log_units_in_its_time_until_the_comparator_ends_it(self):
        for form, export in self.mixed.items():
            with self.subTest(form):
                readings = export.tables["spectral_readings"]
                self.assertEqual(len(readings["sweep"]), 2)
                for number, density in zip(readings["sweep"], readings["density"]):
                    sweep = export.sweeps[int(number)]
                    lit = np.flatnonzero(sweep["transmission"])
                    densities = -np.log10(sweep["transmission"][lit])
                    assert_allclose(np.diff(densities).mean() * 4000, -3 / 0.25, rtol=0.01)
                    assert_allclose(densities[-1], float(density), atol=0.015)
                    if form != "nwb":
                        assert_allclose(sweep["time_s"][lit[0]], self.skew_s, atol=1e-7)

    def test_results_settings_and_who_recorded_which_cell_are_in_every_format(self):
        gains = [float(row["gain"]) for row in read_csv(self.folder / "mixed.csv/bode.csv")]
        for form, export in self.mixed.items():
            with self.subTest(form):
                tables = export.tables
                assert_allclose(np.array(tables["bode"]["gain"], float), gains, rtol=1e-9)
                self.assertEqual(tables["experiments"]["settings"], [PULSE, SINE, SCAN, MULTISINE])
                self.assertEqual(tables["session"]["experimenter"], ["É"])
                self.assertEqual(tables["session"]["species"], ["Apis mellifera"])
                cells = {int(e): cell for e, cell in zip(tables["sweeps"]["experiment"], tables["sweeps"]["cell"])}
                self.assertEqual(cells, {1: "A", 2: "A", 3: "B", 4: "B"})

    def test_nwb_pairs_each_response_with_its_light_and_its_cell(self):
        with h5py.File(self.folder / "mixed.nwb") as file:
            self.assertEqual(file["general/subject/species"].asstr()[()], "http://purl.obolibrary.org/obo/NCBITaxon_7460")
            (created,), = self.sql("mixed", "SELECT value FROM meta WHERE key = 'created_utc'")
            self.assertEqual(datetime.fromisoformat(file["session_start_time"].asstr()[()]),
                             datetime.fromisoformat(created))
            pairs = file["general/intracellular_ephys/intracellular_recordings"]
            ramp = self.sweeps_of(3, 1)[0]
            for number, light, cell in ((1, "level", "A"), (ramp, "transmission", "B")):
                response = file[pairs["responses/response"][number - 1]["timeseries"]]
                self.assertEqual(response.attrs["neurodata_type"], "CurrentClampSeries")
                self.assertEqual(response.attrs["sweep_number"], number)
                self.assertEqual(response["electrode/cell_id"].asstr()[()], cell)
                self.assertGreater(response["gain"][()], 0)
                self.assertEqual(file[pairs["stimuli/stimulus"][number - 1]["timeseries"]].name,
                                 f"/stimulus/presentation/sweep_{number:06}_{light}")

    def test_photorig_average_of_the_exported_sweeps_is_the_exported_average(self):
        for file in ("mixed.csv/sweeps_e1_c1.csv", "mixed_files/sweeps_e1_c1.atf"):
            with self.subTest(file):
                (self.folder / "again.csv").write_text(self.photorig("average", file).stdout)
                rows = read_csv(self.folder / "again.csv")
                self.assertEqual((rows[0]["unit"], rows[0]["n"]), ("mV", "3"))
                assert_allclose([float(row["mean"]) for row in rows], self.mixed["mat"].averages[1, 1]["response"])

    def test_a_known_millivolt_and_nanoampere_read_the_same_in_every_format(self):
        self.record("millivolt", [DARK], '[simulation]\nadc_bits = 16\n[simulation.cell]\n'
                    'rest_mv = 1\nnoise_mv = 0.01\n')
        self.record_clamped()
        for name, value, unit in (("millivolt", 1, "mV"), ("clamped", -1, "nA")):
            for form, export in self.read_all(name).items():
                for trace in (export.averages[1, 1], export.sweeps[1]):
                    with self.subTest(form, unit=unit):
                        self.assertEqual(trace["unit"], unit)
                        assert_allclose(trace["response"][:500].mean(), value, atol=0.005)

    def test_long_sweeps_keep_their_own_samples_and_light_through_nwbs_compression(self):
        self.record("long", [PULSE.replace("sweep_ms = 50", f"sweep_ms = {ms}") for ms in (500, 14000)])
        self.export("long", "nwb")
        self.export("long", "mat")
        packed, plain = (readers.read(self.folder / f"long.{form}").sweeps for form in ("nwb", "mat"))
        self.assertEqual(len(packed), 16)
        for number, sweep in plain.items():
            for signal in ("response", "monitor", "level"):
                assert_allclose(packed[number][signal], sweep[signal], rtol=1e-12)

    def test_a_rigs_calibration_goes_with_its_data(self):
        file = SOURCE / "tests/data/calibration-1.toml"
        measured = tomllib.loads(file.read_text())
        self.record("calibrated", [DARK], f'calibration = "{file}"\n[simulation]\n')
        for form, export in self.read_all("calibrated").items():
            with self.subTest(form):
                self.assertIn(file.read_text(), export.tables["rig_files"]["text"])
                table = export.tables["calibration"]
                figures = {name: np.array([v for q, v in zip(table["quantity"], table["value"]) if q == name], float)
                           for name in table["quantity"]}
                assert_allclose(figures["lamp_k"] * figures["lamp_photons_per_cm2_s"],
                                measured["lamp"]["photons_per_cm2_s"])
                assert_allclose(figures["light_photons_per_cm2_s"], measured["light"]["photons_per_cm2_s"][-1])

    def test_a_session_that_is_still_recording_exports_with_its_notes_as_text(self):
        endless = PULSE.replace("repeats = 4", "repeats = 1000000")
        with self.daemon("sim:bee-blue", speed="1") as socket:
            daemon = Daemon(socket)
            daemon.call("subscribe", topics=["results"])
            daemon.call("run", session=str(self.folder / "live.prig"), experiments=[{"text": endless}])
            next(result for _, result in daemon.notifications() if result["sweep"] >= 2)
            for note in NOTES:
                daemon.call("note", text=note)
            self.assertIn("still being recorded", self.export("live", "nwb", out="early.nwb").stderr)
            daemon.call("pause")
            exports = self.read_all("live")
        self.assertGreaterEqual(len(readers.read(self.folder / "early.nwb").sweeps), 2)
        for form, export in exports.items():
            with self.subTest(form):
                self.assertEqual(export.notes, ["'=1+1", *NOTES[1:]] if form == "csv" else NOTES)
                self.assertEqual(export.tables["session"]["state"], ["running"])
                self.assertEqual(export.sweeps[2]["status"], "ok")

    def test_a_file_that_was_copied_without_its_log_is_not_passed_off_as_whole(self):
        with self.daemon("sim:bee-blue") as socket:
            daemon = Daemon(socket)
            daemon.call("open", session=str(self.folder / "open.prig"))
            list(daemon.play(**tomllib.loads(PULSE)))
            shutil.copy(self.folder / "open.prig", self.folder / "alone.prig")
        for form in FORMATS:
            with self.subTest(form):
                self.assertRegex(self.export("alone", form).stderr, r"(?s)alone.prig-wal is missing.*session is incomplete")
                session = readers.read(self.folder / f"alone.{form}").tables["session"]
                self.assertEqual(session["state"], ["cut_off"])
                self.assertIn("alone.prig-wal is missing", session["warnings"][0])

    def test_a_sweep_that_was_cut_off_keeps_its_samples_and_claims_no_stimulus(self):
        shutil.copy(self.folder / "mixed.prig", self.folder / "cut.prig")
        self.sql("cut", "DELETE FROM sweeps WHERE experiment != 3")
        (last,), = self.sql("cut", "SELECT max(sweep) FROM sweeps")
        self.sql("cut", "UPDATE sweeps SET status = 'interrupted', samples = 70 WHERE sweep = ?", last)
        self.sql("cut", "UPDATE meta SET value = 'running' WHERE key = 'state'")
        for form, export in self.read_all("cut").items():
            with self.subTest(form):
                self.assertEqual((export.averages, set(export.sweeps)), ({}, {last - 1, last}))
                self.assertEqual(export.sweeps[last]["status"], "interrupted")
                assert_allclose(export.sweeps[last]["response"], self.raw[last][0][:70], rtol=1e-7)
                self.assertNotIn("level", export.sweeps[last])
                self.assertEqual(export.tables["session"]["state"], ["cut_off"])

    def test_a_session_without_sweeps_gives_valid_files(self):
        self.copy_without_sweeps()
        for form, export in self.read_all("empty").items():
            with self.subTest(form):
                self.assertEqual((export.averages, export.sweeps), ({}, {}))
                self.assertEqual(export.tables["session"]["response_unit"], ["mV"])


@unittest.skipUnless("PHOTORIG_REFERENCE_DIR" in os.environ, "PHOTORIG_REFERENCE_DIR is not set")
class Validation(Sessions):
    def test_current_clamp_voltage_clamp_and_no_sweeps_all_validate(self):
        self.record_mixed()
        self.record_clamped()
        self.copy_without_sweeps()
        for item in dict(subject_id="1", sex="F", age="P3D", genotype="wild type").items():
            self.sql("mixed", "INSERT OR REPLACE INTO meta VALUES (?, ?)", *item)
        self.sql("mixed", "INSERT INTO events SELECT NULL, 'reconnected', '', 15, 0, 0, max(first_sample), '' FROM streams")
        self.record("long", [PULSE.replace("sweep_ms = 50", "sweep_ms = 500")])
        names = ("mixed", "clamped", "empty", "long")
        for name in names:
            self.export(name, "nwb", "--continuous")
        validate = Path(os.environ["PHOTORIG_REFERENCE_DIR"]) / "nwb/validate"
        report = self.call(validate, *(f"{name}.nwb" for name in names)).stdout
        self.assertEqual(report.count(" 0 errors"), len(names))
