"""Each format through a reader that is not photorig's, brought to one shape.

A trace maps `time_s` and each signal to an array, and `unit` to the response's. Sweeps are listed by
number, averages by experiment and condition, and the continuous recording by its parts. `units` has
those of further inputs and of the current.
"""
import csv
import re
from collections import defaultdict
from dataclasses import dataclass, field

import h5py
import numpy as np
import scipy.io
from neo.io import AsciiSignalIO

from lab import read_csv


@dataclass
class Export:
    averages: dict = field(default_factory=dict)
    sweeps: dict = field(default_factory=lambda: defaultdict(dict))
    continuous: dict = field(default_factory=dict)
    units: dict = field(default_factory=dict)
    notes: list = field(default_factory=list)
    tables: dict = field(default_factory=dict)  # each a dict of columns


def add_piece(export, name, signals):
    """A part's pieces come in order."""
    part = export.continuous.setdefault(int(name.split("_")[1]), {})
    for key, values in signals.items():
        part[key] = np.concatenate([part.get(key, []), np.ravel(values)])


def in_order(files):
    return sorted(files, key=lambda file: [int(number) for number in re.findall(r"\d+", file.stem)])


def by_column(rows):
    return {name: [row[name] for row in rows] for name in (rows[0] if rows else ())}


def notes_of(events):
    return [text for kind, text in zip(events.get("kind", ()), events.get("text", ())) if kind == "note"]


def from_csv(folder):
    export = Export()
    for file in folder.glob("*.csv"):
        if file.name.startswith("continuous_"):
            with file.open() as lines:
                titles = [re.sub("_([mu]?V|[np]A)$", "", title) for title in next(csv.reader(lines))]
                add_piece(export, file.stem, dict(zip(titles, np.loadtxt(lines, delimiter=",", ndmin=2).T)))
        elif not file.name.startswith("sweeps_"):
            export.tables[file.stem] = by_column(read_csv(file))
    export.notes = notes_of(export.tables["events"])
    groups = defaultdict(list)
    for row in read_csv(folder / "averages.csv"):
        groups[int(row["experiment"]), int(row["condition"]), row["channel"]].append(row)
    for (*key, channel), rows in groups.items():
        average = export.averages.setdefault(tuple(key), {})
        columns = by_column(rows)
        if channel != "0":
            name = export.tables["channels"]["signal"][int(channel)]
            average[name] = np.array(columns["mean"], float)
            export.units[name] = rows[0]["unit"]
            continue
        average.update(time_s=np.array(columns["time_s"], float), unit=rows[0]["unit"],
                       response=np.array(columns["mean"], float), n=int(rows[0]["n"]))
        if rows[0]["sd"]:
            average.update(response_sd=np.array(columns["sd"], float),
                           response_sem=np.array(columns["sem"], float))
        corners = by_column([row for row in read_csv(folder / "stimulus.csv")
                             if [int(row["experiment"]), int(row["condition"])] == key])
        for title in list(corners)[3:]:
            average[title.removesuffix("_nA")] = np.interp(
                average["time_s"], np.array(corners["time_s"], float), np.array(corners[title], float))
    names = [*export.tables["channels"]["signal"], *export.tables.get("outputs", {}).get("signal", ())]
    statuses = {int(row["sweep"]): row["status"] for row in read_csv(folder / "sweeps.csv")}
    for file in folder.glob("sweeps_*.csv"):
        signal = re.search(f"_({'|'.join(names)}|level|transmission)$", file.stem)
        with file.open() as lines:
            titles = next(csv.reader(lines))
            time_s, *columns = np.loadtxt(lines, delimiter=",", ndmin=2).T
        for title, values in zip(titles[1:], columns):
            number, unit = re.fullmatch(r"sweep(\d+)_?(.*)", title).groups()
            sweep = export.sweeps[int(number)]
            sweep[signal[1] if signal else "response"] = values
            if signal and unit:
                export.units[signal[1]] = unit
            if not signal:
                sweep.update(time_s=time_s, unit=unit, status=statuses[int(number)])
    return export


def atf_header(file):
    """Also holds the file to the limits of Axon's reader and of pyABF's."""
    lines = file.read_bytes().decode("ascii").split("\r\n")
    assert lines[0] == "ATF\t1.0" and lines.pop() == ""
    count, columns = map(int, lines[1].split("\t"))
    assert columns <= 8000 and max(map(len, lines)) < max(1024, 50 * columns) - 2
    for line in lines[count + 2:]:
        assert len(cells := line.split("\t")) == columns and all(cells)
    records = defaultdict(str)
    for line in lines[2:count + 1]:
        key, value = re.fullmatch(r'"(\w+)=([^="\t\r\n]*)"', line).groups()
        if re.fullmatch(r"[-.\d]*\d[-.\d]*", value) or {".", ","} <= set(value):
            np.array(value.split(","), float)  # what looks like numbers must be so
        records[key] += value.encode().decode("unicode_escape")
    signals, titles = (next(csv.reader([line], delimiter="\t")) for line in lines[count + 1:count + 3])
    assert signals[0] == "Signals=" and titles[0] == "Time (s)" and len(signals) == columns
    return records, signals, titles, count + 3, len(lines) - count - 3


def from_atf(path):
    export = Export()
    records = atf_header(path)[0]
    export.notes = [text for key, text in records.items() if re.fullmatch(r"Note\d+", key)]
    folder = path.parent / records["more_in"]
    export.tables = {file.stem: by_column(read_csv(file)) for file in folder.glob("*.csv")}
    for file in [path, *in_order(folder.glob("*.atf"))]:
        records, signals, titles, header_lines, rows = atf_header(file)
        if rows == 0:
            continue
        if records["AcquisitionMode"] == "Gap Free":
            time_s, *columns = np.loadtxt(file, skiprows=header_lines, ndmin=2).T
            add_piece(export, file.stem, dict(zip(signals[1:], columns), time_s=time_s + float(records["FirstTime_s"])))
            continue
        segment = AsciiSignalIO(str(file), skiprows=header_lines, method="csv",
                                signal_group_mode="all-in-one").read_segment()
        time_s, *columns = segment.analogsignals[0].magnitude.T
        time_s = time_s + float(records["FirstTime_s"])
        for signal, title, values in zip(signals[1:], titles[1:], columns):
            index, unit = re.fullmatch(r"Trace #(\d+) \((.+)\)", title).groups()
            about = records[f"Trace{index}"]
            if found := re.match(r"sweep (\d+), (\w+)", about):
                trace = export.sweeps[int(found[1])]
                trace["status"] = found[2]
            else:
                n, *key = map(int, re.match(r"average of (\d+), experiment (\d+), condition (\d+)", about).groups())
                trace = export.averages.setdefault(tuple(key), {"n": n})
            trace.update({signal: values, "time_s": time_s})
            export.units[signal] = unit
            if signal == "response":
                trace["unit"] = unit
    return export


def from_mat(path):
    export = Export()
    for name, value in scipy.io.loadmat(path).items():
        if name.startswith("__"):
            continue
        members = {key: value[key][0, 0] for key in value.dtype.names}
        signals = {key: values for key, values in members.items()
                   if "time_s" in members and values.dtype.kind == "f" and len(values) == len(members["time_s"])
                   and key not in ("time_s", "sweep", "start_s")}
        if name.startswith("continuous_"):
            add_piece(export, name, {"time_s": members["time_s"], **signals})
            continue
        if not re.match(r"(average|sweeps)_e\d", name):
            export.tables[name] = {key: ["".join(cell) if column.dtype == object else cell for cell in column.ravel()]
                                   for key, column in members.items()}
            continue
        shared = {"time_s": members["time_s"][:, 0], "unit": members["unit"][0]}
        export.units.update({key.removesuffix("_unit"): text[0] for key, text in members.items() if key.endswith("_unit")})
        if name.startswith("average"):
            key = int(members["experiment"][0, 0]), int(members["condition"][0, 0])
            export.averages[key] = {**shared, "n": members["n"][0, 0], **{k: v[:, 0] for k, v in signals.items()}}
            continue
        for i, number in enumerate(members["sweep"].ravel()):
            export.sweeps[int(number)] = {**shared, "status": members["status"][0],
                                          **{k: v[:, i] for k, v in signals.items()}}
    export.notes = notes_of(export.tables["events"])
    return export


def nwb_columns(table):
    return {name: list(table[name].asstr()[:] if table[name].dtype == object else table[name][:])
            for name in table.attrs["colnames"] if name != "timeseries"}


def add_nwb_series(export, trace, signal, series):
    """From volts and amperes back to the lab's units."""
    data = series["data"]
    values = data[:].astype(float) * data.attrs["conversion"] + data.attrs["offset"]
    if signal.startswith("response"):
        trace["unit"], factor = {"volts": ("mV", 1e3), "amperes": ("nA", 1e9)}[data.attrs["unit"]]
        values *= factor
        start = series["starting_time"]
        trace["time_s"] = start[()] + np.arange(len(values)) / start.attrs["rate"]
    elif data.attrs["unit"] != "fraction":
        prefix = {1: "", 1e-3: "m", 1e-6: "u", 1e-9: "n", 1e-12: "p"}[data.attrs["conversion"]]
        export.units[signal] = prefix + {"volts": "V", "amperes": "A"}[data.attrs["unit"]]
        values = data[:].astype(float)
    trace[signal] = values


def from_nwb(path):
    export = Export()
    with h5py.File(path) as file:
        for name, group in file["processing/icephys"].items():
            if found := re.fullmatch(r"average_e(\d+)_c(\d+)_(.*)", name):
                average = export.averages.setdefault((int(found[1]), int(found[2])), {})
                average["n"] = int(re.search(r"Average of (\d+)", group.attrs["description"])[1])
                add_nwb_series(export, average, found[3], group)
            else:
                export.tables[name] = nwb_columns(group)
        for name, group in [*file["acquisition"].items(), *file["stimulus/presentation"].items()]:
            if found := re.fullmatch(r"continuous_(\d+)_(.*)", name):
                add_nwb_series(export, export.continuous.setdefault(int(found[1]), {}), found[2], group)
        if trials := file.get("intervals/trials"):
            columns = export.tables["sweeps"] = nwb_columns(trials)
            stretches = np.split(trials["timeseries"][:], trials["timeseries_index"][:])
            for number, status, own in zip(columns["sweep"], columns["status"], stretches):
                for stretch in own:
                    series = file[stretch["timeseries"]]
                    assert (stretch["idx_start"], stretch["count"]) == (0, len(series["data"]))
                    export.sweeps[number]["status"] = status
                    add_nwb_series(export, export.sweeps[number], series.name.split("/")[-1].split("_", 2)[2], series)
    export.notes = notes_of(export.tables.get("events", {}))
    return export


def read(path):
    return {".csv": from_csv, ".atf": from_atf, ".mat": from_mat, ".nwb": from_nwb}[path.suffix](path)
