"""A rig with many signals, through readers that are not photorig's."""
import json
import os
import shutil
import unittest
import zlib
from pathlib import Path

import h5py
import numpy as np
from numpy.testing import assert_allclose

import readers
from lab import FORMATS, SOURCE, Lab, read_csv

UNITS = {"left": "mV", "erg": "uV", "whole": "V", "patch": "pA"}
RIG = """sample_rate_hz = 1000
[simulation]
bench = "led-array"
[leds.uv]
spectrum = "uv.csv"
spectrum_quantity = "quanta"
[leds.green]
wavelength_nm = 530
width_nm = 30
""" + "".join(f'[inputs.{name}]\nunit = "{unit}"\n' for name, unit in UNITS.items())
LEVELS = [0.02, 0.1, 0.0, 0.05, 0.03]
CURRENTS_NA = [0, -0.2, 0.1, 0.0, 0.05]
LIGHT = """protocol = "waveform"
file = "course.csv"
led = "green"
backgrounds = { uv = 0.01 }
polariser_deg = -30
repeats = 3
adapt_s = 0.2
"""
CURRENT = 'protocol = "waveform"\nfile = "course.csv"\ncolumn = "na"\noutput = "current"\nadapt_s = 0.2\n'
SINE = """protocol = "sine"
mean_levels = 0.02
modulation = 0.3
frequencies_hz = [10, 20]
cycles = 4
settle_s = 0.1
adapt_s = 0.2
angle_deg = 0.5
"""


class Signals(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        (cls.folder / "uv.csv").write_text("wavelength_nm,photons\n" + "".join(
            f"{nm},{np.exp(-((nm - 370) / 12) ** 2):.6f}\n" for nm in range(330, 412, 2)))
        (cls.folder / "course.csv").write_text("time_s,level,na\n" + "".join(
            f"{0.02 * row:.2f},{level},{na}\n" for row, (level, na) in enumerate(zip(LEVELS, CURRENTS_NA))))
        cls.record("s", [LIGHT, CURRENT, SINE], RIG)
        cls.exports = cls.read_all("s")
        cls.names = [name for name, in cls.sql("s", "SELECT name FROM channels")]
        blobs = cls.sql("s", "SELECT codes FROM samples ORDER BY first_sample")
        scale, offset = np.array(cls.sql("s", "SELECT scale, offset FROM channels")).T
        cls.values = offset + scale * np.frombuffer(b"".join(blob for blob, in blobs), "<u2").reshape(-1, 6)
        cls.spans = {number: slice(first, first + count) for number, first, count
                     in cls.sql("s", "SELECT sweep, first_sample, samples FROM sweeps")}

    @classmethod
    def read_all(cls, name):
        cls.said = {form: cls.export(name, form, "--sweeps", "--continuous", "--raw").stderr for form in FORMATS}
        return {form: readers.read(cls.folder / f"{name}.{form}") for form in FORMATS}

    def test_every_input_is_the_converters_in_its_own_unit(self):
        self.assertEqual(self.names, ["response", "monitor", *UNITS])
        for form, export in self.exports.items():
            with self.subTest(form):
                self.assertEqual({name: export.units[name] for name in UNITS}, UNITS)
                for channel, name in enumerate(self.names):
                    values = self.values[:, channel]
                    for number, span in self.spans.items():
                        assert_allclose(export.sweeps[number][name], values[span], rtol=1e-6)
                    assert_allclose(np.concatenate([part[name] for part in export.continuous.values()]),
                                    values, rtol=1e-6)
                    mean = np.mean([values[self.spans[number]] for number in (1, 2, 3)], 0)
                    assert_allclose(export.averages[1, 1][name], mean, atol=1e-5 * abs(mean).max())

    def test_each_outputs_stimulus_is_what_was_asked_for(self):
        levels, currents_na = np.repeat(LEVELS, 20), np.repeat(CURRENTS_NA, 20)
        for form, export in self.exports.items():
            with self.subTest(form):
                whole = {name: np.concatenate([part[name] for part in export.continuous.values()])
                         for name in ("led_green", "led_uv", "current")}
                for trace in export.averages[1, 1], export.sweeps[2]:
                    assert_allclose([trace["level"], trace["led_green"]], [levels] * 2, atol=1e-5)
                    assert_allclose(trace["led_uv"], 0.01, atol=1e-5)
                for trace in export.averages[2, 1], export.sweeps[4]:
                    assert_allclose(trace["current"], currents_na, atol=1e-3)
                    assert_allclose(trace["level"], 0)
                self.assertEqual(export.units["current"], "nA")
                assert_allclose(whole["led_green"][self.spans[3]], levels, atol=1e-5)
                assert_allclose(whole["current"][self.spans[4]], currents_na, atol=1e-3)
                assert_allclose(whole["led_uv"][self.spans[4]], 0)
                self.assertTrue(np.isnan(whole["led_uv"][self.spans[1].start - 1]))

    def test_outputs_axes_spectra_and_further_inputs_results_are_tables(self):
        gains = [float(row["gain"]) for row in read_csv(self.folder / "s.csv/bode_left.csv")]
        self.assertEqual(len(gains), 2)
        for form, export in self.exports.items():
            with self.subTest(form):
                tables = export.tables
                self.assertEqual(tables["outputs"]["signal"], ["led_uv", "led_green", "current"])
                self.assertEqual(float(tables["sweeps"]["polariser_deg"][0]), -30)
                # Where the stage stood, which is within a microstep.
                self.assertAlmostEqual(float(tables["sweeps"]["angle_deg"][-1]), 0.5, delta=2.4e-4)
                self.assertIn((self.folder / "uv.csv").read_text(), tables["rig_files"]["text"])
                assert_allclose(np.array(tables["bode_left"]["gain"], float), gains, rtol=1e-9)

    def test_nwb_has_an_electrode_for_each_input_and_pairs_the_current_with_the_first(self):
        with h5py.File(self.folder / "s.nwb") as file:
            patch = file["acquisition/sweep_000004_patch"]
            self.assertEqual(patch.attrs["neurodata_type"], "VoltageClampSeries")
            self.assertIn("patch", patch["electrode/description"].asstr()[()])
            pairs = file["general/intracellular_ephys/intracellular_recordings"]
            named = {file[response["timeseries"]].name.split("/")[-1]: file[stimulus["timeseries"]].name.split("_")[-1]
                     for response, stimulus in zip(pairs["responses/response"], pairs["stimuli/stimulus"])}
            self.assertEqual([named[f"sweep_00000{name}"] for name in ("1_response", "4_response", "4_left")],
                             ["level", "current", "level"])

    @unittest.skipUnless("PHOTORIG_REFERENCE_DIR" in os.environ, "PHOTORIG_REFERENCE_DIR is not set")
    def test_nwb_passes_the_schemas_validation(self):
        validate = Path(os.environ["PHOTORIG_REFERENCE_DIR"]) / "nwb/validate"
        self.assertIn(" 0 errors", self.call(validate, "s.nwb").stdout)

    def test_info_names_the_signals(self):
        info = json.loads(self.photorig("info", "s.prig", "--json").stdout)
        self.assertEqual({each["name"]: each["unit"] for each in info["channels"][2:]}, UNITS)
        self.assertEqual([each["name"] for each in info["outputs"]], ["uv", "green", "current"])
        self.assertEqual(sorted(info["axes"]), ["angle", "polariser"])

    def test_a_replay_gives_every_inputs_results_and_a_rerun_the_same_samples(self):
        self.assertIn("bode_left", self.photorig("replay", "s.prig", "--speed", "max", "--json").stdout)
        (self.folder / "uv.csv").rename(self.folder / "away.csv")
        self.addCleanup((self.folder / "away.csv").rename, self.folder / "uv.csv")
        self.assertIn("identical", self.photorig("rerun", "s.prig", "--out", "again.prig").stdout)

    def test_force_removes_the_tables_of_inputs_that_the_new_session_lacks(self):
        shutil.copytree(self.folder / "s.csv", self.folder / "over")
        shutil.copy(SOURCE / "tests/data/format-1.prig", self.folder / "old.prig")
        self.export("old", "csv", "--force", out="over")
        self.assertEqual([file.name for file in (self.folder / "over").glob("bode*")], ["bode.csv"])

    def test_a_flipped_bit_costs_one_sweep_in_every_reader(self):
        (first, codes, crc32), = self.sql(
            "s", "SELECT max(first_sample), codes, crc32 FROM samples JOIN checksums USING (first_sample) "
            "WHERE first_sample <= ?", self.spans[2].start)
        self.assertEqual(zlib.crc32(codes), crc32)
        end = first + len(codes) // 12
        lost = [number for number, span in self.spans.items() if span.start < end and first < span.stop]
        shutil.copy(self.folder / "s.prig", self.folder / "hit.prig")
        self.sql("hit", "UPDATE samples SET codes = ? WHERE first_sample = ?", bytes([codes[0] ^ 1]) + codes[1:], first)
        self.assertEqual(json.loads(self.photorig("info", "hit.prig", "--json").stdout)["damaged_sweeps"], lost)
        self.assertIn("damaged", self.photorig("replay", "hit.prig", "--speed", "max").stderr)
        self.assertIn("cannot be restored", self.photorig("restore", "hit.prig", "2", status=2).stderr)
        for form, export in self.read_all("hit").items():
            with self.subTest(form):
                self.assertRegex(self.said[form], rf"warning: .* costs sweeps? {lost[0]}\b")
                sweeps = export.tables["sweeps"]
                self.assertEqual([int(number) for number, status in zip(sweeps["sweep"], sweeps["status"])
                                  if status == "damaged"], lost)
                for number in self.spans.keys() - set(lost):
                    assert_allclose(export.sweeps[number]["erg"], self.values[self.spans[number], 3], rtol=1e-6)
                self.assertEqual(sum(len(part["erg"]) for part in export.continuous.values()),
                                 len(self.values) - (end - first))

    def test_the_kept_session_of_format_2_opens_whole(self):
        shutil.copy(SOURCE / "tests/data/format-2.prig", self.folder / "kept.prig")
        info = json.loads(self.photorig("info", "kept.prig", "--json").stdout)
        self.assertEqual((info["format_version"], info["complete"], info["warnings"]), (2, True, []))
        self.export("kept", "mat")
        export = readers.read(self.folder / "kept.mat")
        self.assertEqual({name: export.units[name] for name in UNITS}, UNITS)
        assert_allclose(export.averages[1, 1]["led_green"], np.repeat(LEVELS, 20), atol=1e-5)
        assert_allclose(export.averages[2, 1]["current"], np.repeat(CURRENTS_NA, 20), atol=1e-3)

    def test_no_odd_value_in_a_table_of_format_2_does_worse_than_a_refusal(self):
        shutil.copy(SOURCE / "tests/data/format-2.prig", self.folder / "odd.prig")
        tables = ("channels", "checksums", "board_signals", "board_inputs", "axes", "settings", "epochs", "courses",
                  "waveforms", "waveform_blocks", "positions")
        changes = [f"DELETE FROM {table}" for table in tables] + [
            f"UPDATE OR IGNORE {table} SET {column} = {value}" for table in tables
            for column, in self.sql("odd", "SELECT name FROM pragma_table_info(?)", table)
            for value in ("0", "200", "1e15")]
        for change in changes:
            with self.subTest(change):
                shutil.copy(SOURCE / "tests/data/format-2.prig", self.folder / "odd.prig")
                self.sql("odd", change)
                ended = self.export("odd", "csv", "--force", status=None)
                self.assertIn(ended.returncode, (0, 2), ended.stderr)
