"""Other programs' recordings, through the commands that take them."""
import gzip
import io
import json
import os
import sqlite3
import struct
import zipfile
from pathlib import Path

import h5py
import numpy as np
import scipy.io

from averaging import FILES, Averaging


def tabs(text):
    return text.replace("|", "\t").replace("\n", "\r\n")


def labchart(rows, interval="0.001 s", titles="ERG", ranges="20.000 mV", more=""):
    return tabs(f"Interval=|{interval}\nChannelTitle=|{titles}\nRange=|{ranges}\n{more}{rows}")


# Step 2 was not exported, and step 3 is slower and shorter.
ESPION = tabs("""Step|Column|Chan|Result|Column|Trials|Step 1|Chan 1|Chan 2|Step 3|Chan 1
||||||Time (ms)|Result (nV)|Result (nV)|Time (ms)|Result (nV)|Trial (nV)|Trial (nV)
1|7|1|1|8|0|-1|0|1|-2|10|9|11
1|8|2|1|9|0|0|2|3|0|20|18|22
3|10|1|1|11|2|1|4|5|2|30|27|33
||||||2|6|7
""")

SPIKE2 = tabs('''"INFORMATION"
"eye.smr"
""

"SUMMARY"
"1"|"Waveform"|"ERG"|" volt"|30000|30303.030303|1|0
"2"|"Evt+"|"Flash"

"CHANNEL"|"1"
"Waveform"
"No comment"
"ERG"

" volt"|30000
"START"|0.99990|0.00003
0
0
0
-1.5
-2.5
0
0
-3.5
-4.5
0

"CHANNEL"|"2"
"Evt+"
"No comment"
"Flash"

1.00000
1.00013
''')


def heka_sweep(name, values, title="I-mon[A]", start_s=0.0):
    rows = "".join(f"{i:7d}, {start_s + i / 1e4:16.9E}, {value:16.9E}\n" for i, value in enumerate(values))
    return f'{name},  1.0E+01, 12:00:00.000, "a, b"\n"Index", "Time[s]", "{title}"\n{rows}\n'


def igor_wave():
    header = struct.pack("<hhi", 5, 0, 400).ljust(384, b"\0")
    checksum = -sum(struct.unpack("<192H", header)) % 0x10000
    return header[:2] + struct.pack("<H", checksum) + header[4:] + bytes(80)


def written_by(write):
    file = io.BytesIO()
    write(file)
    return file.getvalue()


def nwb(file):
    with h5py.File(file, "w") as root:
        root.attrs["nwb_version"] = "2.7.0"


def workbook(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")


class Made(Averaging):
    def test_axon_gains(self):
        for name, mean in (("abf1-unused-conditioner", 62.5), ("abf1-conditioner-in-use", 0.3125),
                           ("abf160-old-telegraph", 19.9994)):
            with self.subTest(name):
                np.testing.assert_allclose(max(self.average(FILES / f"{name}.abf").column("mean")), mean, rtol=2e-6)

    def test_each_export_gives_its_mean_and_no_warning(self):
        for name, time_s, expected, sd in (
            ("labchart-two-channels.txt", 0.003, (-10, "mV", 1), np.nan),
            ("labchart-comment.txt", 0.003, (-10, "mV", 1), np.nan),
            ("espion-like.txt", 0.001, (10000, "nV", 2), 500 * 2**0.5),
            ("heka.asc", 0.003, (-0.05, "V", 2), 0.001 * 2**0.5),
            ("sweeps.mat", 0.003, (6.5, "", 2), 0.5**0.5),
        ):
            with self.subTest(name):
                read = self.average(FILES / name)
                self.assertEqual((read.at(time_s), read.warnings), (expected, ""))
                np.testing.assert_allclose(read.column("sd")[3], sd)

    def test_labchart_blocks_are_sweeps_though_range_and_clock_go_on(self):
        read = self.average(labchart("5|1\n5.001|2\n") + labchart("9|3000\n9.001|6000\n", ranges="9000 µV"))
        self.assertEqual(read.at(0.001), (4, "mV", 2))

    def test_a_labchart_block_at_another_rate_is_kept_apart(self):
        text = labchart("0|1\n0.001|2\n") + labchart("0|5\n0.002|6\n", interval="2 ms")
        self.assertEqual(self.average(text).at(0.001), (2, "mV", 1))
        self.assertIn('"ERG #2"', self.average(text).warnings)
        self.assertEqual(self.average(text, "--channel", "ERG #2").at(0.002), (6, "mV", 1))

    def test_labchart_without_time_or_with_dates_and_converted_units(self):
        self.assertEqual(self.average(labchart("0.010\n0.011\n0.5\n")).at(0.002), (0.5, "mV", 1))
        dated = labchart("0|3/15/2023|1\n0.001|3/15/2023|2\n", more="UnitName=|pA\n")
        self.assertEqual(self.average(dated).at(0.001), (2, "pA", 1))

    def test_a_fast_labchart_trigger_cuts_a_slow_channel(self):
        rows = "".join(f"{i / 1000}|{'' if i % 2 else i}|{5 * (i % 8 == 2)}\n" for i in range(18))
        read = self.average(labchart(rows, titles="ERG|Flash", ranges="1 mV|10 V"), "--trigger-channel", "flash")
        self.assertEqual(read.at(0.002), (8, "mV", 2))

    def test_espion_steps_keep_their_own_times_and_lengths(self):
        listed = [(row["name"], row["sweeps"], row["samples"], row["rate_hz"])
                  for row in self.average(ESPION, "--list").rows]
        self.assertEqual(listed, [("step 1 chan 1", "1", "4", "1000"), ("step 1 chan 2", "1", "4", "1000"),
                                  ("step 3 chan 1", "2", "3", "500")])
        self.assertIn("--channel picks one", self.average(ESPION).warnings)
        self.assertIn("Export the trials too", self.average(ESPION).warnings)
        third = self.average(ESPION, "--channel", "step 3 chan 1", "--baseline-ms", "-2:0")
        self.assertEqual((third.at(0.002), third.warnings), ((20, "nV", 2), ""))

    def test_espion_trials_that_its_own_result_leaves_out_are_told_of(self):
        self.assertIn("--skip", self.average(ESPION.replace("33", "99"), "--channel", "2").warnings)

    def test_heka_series_are_not_averaged_together(self):
        text = "".join(heka_sweep(f"Sweep_1_{series}_{sweep}", [0, series * sweep], start_s=7 * sweep)
                       for series in (1, 2) for sweep in (1, 2))
        self.assertEqual(self.average(text).at(1e-4), (1.5, "A", 2))
        self.assertEqual(self.average(text, "--channel", "series 1_2 I-mon").at(1e-4), (3, "A", 2))

    def test_heka_traces_that_were_exported_one_by_one(self):
        text = "".join(heka_sweep(f"Trace_1_1_{sweep}_{trace}", [0, sweep * trace], title)
                       for sweep in (1, 2) for trace, title in ((1, "I-mon[A]"), (2, "V-mon[V]")))
        self.assertEqual(self.average(text, "--channel", "V-mon").at(1e-4), (3, "V", 2))

    def test_spike2_events_cut_sweeps_at_the_true_rate(self):
        for text in (SPIKE2, SPIKE2.replace("1.00000", "1").replace('"', "")):
            read = self.average(text, "--trigger-channel", "Flash", "--sweep-ms", "0.066")
            self.assertEqual((read.at(0), read.at(33e-6), read.warnings), ((-2.5, "V", 2), (-3.5, "V", 2), ""))

    def test_the_columns_of_a_spike2_sheet_are_channels_unless_the_user_says_otherwise(self):
        text = tabs('"Time"|"2 Flash"|"1 ERG"\n0.000|0|1\n0.001|5|3\n')
        self.assertEqual(self.average(text).at(0.001), (3, "", 1))
        self.assertIn("--table-columns sweeps", self.average(text).warnings)
        self.assertEqual(self.average(text, "--channel", "Flash").at(0.001), (5, "", 1))
        self.assertEqual(self.average(text, "--table-columns", "sweeps").at(0.001), (4, "", 2))
        self.assertEqual(self.average(text, "--time-unit", "ms").at(1e-6), (3, "", 1))

    def test_a_spreadsheet_may_quote_quotes_and_change_letters(self):
        heka = (FILES / "heka.asc").read_text().replace(' "Time[s]"       ', '" ""Time[s]""  "')
        self.assertEqual(self.average(heka).at(0.003), (-0.05, "V", 2))
        lines = ('"' + line.replace('"', '""') + '"' if "\t" in line else line for line in SPIKE2.splitlines())
        self.assertEqual(self.average("\n".join(lines) + "\n").at(0.999999), (-1.5, "V", 1))
        self.assertEqual(self.average(ESPION.upper()).at(0.001), (4, "nV", 1))

    def test_a_damaged_export_is_refused_with_its_line(self):
        for text, cause in (
            (labchart("0|1\n0.001|2\n0.002|x\n"), ':6: "x" is not a number'),
            (labchart("0|1\n0.001|2\n0.002|2\n0.003|2\n0.005|2\n0.006|2\n"), ":8: time must rise in equal steps"),
            (labchart("0|1\n0.001|2,5\n"), "one decimal mark"),
            (labchart(""), "no rows"),
            (SPIKE2.replace("-2.5", "#DIV/0!"), ':20: "#DIV/0!" is not a number'),
            (ESPION.replace("\t18\t", "\t\t"), ":4: column 12 has no value"),
            (tabs("Contents Table||Marker Table\nTable|Left|Top\n"), "with the Data Table"),
            (heka_sweep("Sweep_1_1_1", [1, 2])[:-20], "cut off"),
        ):
            with self.subTest(cause):
                self.assertIn(cause, self.refusal(text))

    def test_other_formats_are_named_with_the_way_out(self):
        database = self.folder / "other.db"
        sqlite3.connect(database).executescript("CREATE TABLE t (a)").connection.close()
        for file, what, way_out in (
            (igor_wave(), "Igor binary wave", "delimited text"),
            (2 * (struct.pack("<Hhi", 3, 0, 12) + bytes(12)), "Igor experiment", "delimited text"),
            (b"IGOR\rWAVES/D a\rBEGIN\r1\rEND\r", "Igor text", "delimited text"),
            (b"\x06\0(C) CED 87".ljust(512, b"\0"), "Spike2", "Export As"),
            (b"DAT2".ljust(256, b"\0"), "Patchmaster", "ASCII"),
            (b"CFWB\1".ljust(256, b"\0"), "LabChart", "block header"),
            (written_by(nwb), "NWB", "PyNWB"),
            (written_by(workbook), "Excel", "as CSV"),
            (written_by(lambda file: np.save(file, np.ones(3))), "NumPy", "savemat"),
            (gzip.compress(b"time_s,a\n0,1\n"), "gzip", "Unpack"),
            (database, "no photorig session", "CSV"),
            (FILES.parents[1] / "data/format-1.prig", "a photorig session", "photorig export"),
            (bytes(range(256)), "not a text file", "Export it as text"),
        ):
            with self.subTest(what):
                self.assertRegex(self.refusal(file), f"{what}.*{way_out}")
                self.assertIn(what, self.photorig("average", "/dev/stdin", input=self.path_of(file).read_bytes(),
                                                  text=False, status=2).stderr.decode())

    def test_every_command_knows_a_recording(self):
        times_s = np.arange(5000) / 1000
        step = 9 * np.maximum(times_s, 1e-3) ** -0.3
        mat = written_by(lambda file: scipy.io.savemat(file, {"time_s": times_s, "v_mV": step}))
        for file in (labchart("".join(f"{t}|{v}\n" for t, v in zip(times_s, step))), mat):
            path = self.path_of(file)
            fit = json.loads(self.photorig("fit", "power-law", path, "--json").stdout)
            self.assertAlmostEqual(fit["k"], 0.3, delta=0.005)
            self.assertIn("(mV, 1000 Hz), 1 sweeps of 5000 samples", self.photorig("info", path).stdout)
            (channel,) = json.loads(self.photorig("info", path, "--json").stdout)["channels"]
            self.assertEqual((channel["samples"], channel["rate_hz"]), (5000, 1000))
            for command in ("spectrum", "replay"):
                self.assertIn("photorig average", self.photorig(command, path, status=2).stderr)


class Public(Averaging):
    def setUp(self):
        if "PHOTORIG_REFERENCE_DIR" not in os.environ:
            self.skipTest("PHOTORIG_REFERENCE_DIR is not set")
        self.data = Path(os.environ["PHOTORIG_REFERENCE_DIR"]) / "lab-data"

    def sweeps(self, path, channel):
        read = self.average(path, "--each-sweep", "--channel", channel)
        self.assertEqual(read.warnings, "")
        time_s, *sweeps = (read.column(name) for name in read.rows[0])
        np.testing.assert_allclose(time_s, np.arange(len(time_s)) / 1000, atol=1e-12)
        return np.array(sweeps)

    def test_every_winwcp_sample_is_as_in_neo(self):
        from neo.rawio import WinWcpRawIO

        path = self.data / "winwcp/wcp-file.wcp"
        neo = WinWcpRawIO(str(path))
        neo.parse_header()
        records = np.array([neo.rescale_signal_raw_to_float(neo.get_analogsignal_chunk(seg_index=i), "float64")
                            for i in range(neo.segment_count(0))])
        for number, (name, first_mean) in enumerate((("Im", -14364.9), ("Vm", -56.9523))):
            sweeps = self.sweeps(path, name)
            self.assertEqual(sweeps.shape, (11, 256))
            np.testing.assert_allclose(sweeps, records[:, :, number], rtol=1e-9)
            np.testing.assert_allclose(sweeps[0].mean(), first_mean, rtol=5e-6)

    def test_every_biosyst_sample_is_as_in_scipy(self):
        path = self.data / "repeats/musca_biosyst.mat"
        columns = scipy.io.loadmat(path)["DATAFILE"].T
        np.testing.assert_allclose(self.sweeps(path, "Voltage"), columns[0::2], rtol=1e-9)
        np.testing.assert_allclose(self.sweeps(path, "Current"), columns[1::2], rtol=1e-9)
        self.assertEqual([row["unit"] for row in self.average(path, "--list").rows], ["mV", "nA"])
