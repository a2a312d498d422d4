"""What may differ from a release. Each function yields the departures that it finds, in words.

Anything may gain keys, columns at its end, tables, warnings and kinds of row. Errors may widen.
"""
import csv
import io
import math
import re
from dataclasses import dataclass, replace

# The column that tells a table's kinds of row apart, where there may come to be more kinds.
ROW_KINDS = {"events": "kind", "diagnostics": "measure", "calibration": "quantity", "rig_files": "role"}
# The columns that a correction moves: the first by little, the second by as much as they hold.
MEASURED = {"averages": ["mean"], "bode": ["gain", "phase_deg", "monitor_gain"],
            "spectral": ["log_sensitivity", "log_bound"], "spectral_readings": ["log_sensitivity", "log_bound"],
            "intensity_series": ["response", "fitted_log_quanta"]}
NOISE = {"averages": ["sd"], "bode": ["monitor_phase_deg"], "spectral": ["sd"], "diagnostics": ["value"],
         "spectral_readings": ["density", "sensitivity", "photons_per_cm2_s", "drift_log"]}
# What these read off a ramp is never corrected.
RAMP_SOURCES = ("comparator", "trace")
# Of a column's largest value. The pinned cells are quiet, so there is little to correct.
LARGEST_CORRECTION = 0.05


@dataclass(frozen=True)
class Leeway:
    by_type: frozenset = frozenset()  # keys whose values may be any of their type
    by_presence: frozenset = frozenset()  # keys whose values may be anything
    corrected: bool = False

    def typed(self, *keys):
        return replace(self, by_type=self.by_type | set(keys))

    def present(self, *keys):
        return replace(self, by_presence=self.by_presence | set(keys))


def is_number(value):
    return isinstance(value, (int, float)) and not isinstance(value, bool)


def is_error(key):
    return re.search(r"(^|_)(se|sem)(_|$)", key) is not None


def differs(was, now, where):
    return f"{where}: was {was!r:.200}, is {now!r:.200}"


def of_type(was, now, where):
    if type(was) is not type(now) and not (isinstance(was, float) and is_number(now)):
        yield differs(was, now, where)
    elif isinstance(was, dict):
        for key in was:
            if key in now:
                yield from of_type(was[key], now[key], f"{where}.{key}")
            else:
                yield f"{where}: {key} is missing"
    elif isinstance(was, list) and was:
        yield from of_type(was[0], now[0], f"{where}[0]") if now else [f"{where}: is empty"]


def of_error(was, now, where):
    """An error that could not be given may be now."""
    if was is not None and not (is_number(now) and (now > 0 or now == was)):
        yield differs(was, now, where)


def of_value(was, now, where, leeway=Leeway()):
    if isinstance(was, dict) and isinstance(now, dict):
        for key in was:
            yield from of_key(key, was, now, where, leeway)
    elif isinstance(was, list) and isinstance(now, list):
        if len(was) != len(now):
            yield f"{where}: had {len(was)} items, has {len(now)}"
        for index, pair in enumerate(zip(was, now)):
            yield from of_value(*pair, f"{where}[{index}]", leeway)
    elif isinstance(was, float) and is_number(now):
        # Tables have ten digits, and sums may be taken in another order.
        if not math.isclose(was, now, rel_tol=1e-8, abs_tol=1e-11):
            yield differs(was, now, where)
    elif type(was) is not type(now) or was != now:
        yield differs(was, now, where)


def of_key(key, was, now, where, leeway):
    inner = f"{where}.{key}"
    if key not in now:
        yield f"{where}: {key} is missing"
    elif key in leeway.by_presence:
        return
    elif key in leeway.by_type:
        yield from of_type(was[key], now[key], inner)
    elif is_error(key):
        yield from of_error(was[key], now[key], inner)
    elif key == "tables":
        for name, rows in was[key].items():
            yield from of_rows(name, rows, now[key].get(name, []), f"{inner}.{name}", leeway)
    elif key == "fit" and isinstance(was[key], dict):
        yield from of_fit(was[key], now[key], inner)
    else:
        yield from of_value(was[key], now[key], inner, leeway)


def of_estimate(was, was_se, now, now_se, where):
    """An estimator may be bettered, which shows in its error. Then the two must agree within theirs."""
    yield from of_error(was_se, now_se, f"{where}, its error")
    if not (is_number(now) and is_number(now_se)):
        yield differs(was, now, where)
        return
    unchanged = math.isclose(was_se, now_se, rel_tol=1e-4)
    if abs(now - was) > (0.01 * was_se if unchanged else 3 * math.hypot(was_se, now_se)):
        yield differs(was, now, where)


def of_fit(was, now, where):
    """As `photorig fit --json` gives it. Its tables follow from the estimator, so only their columns stay."""
    yield from of_type({**was, "warnings": [], "estimates": [], "tables": {}}, now, where)
    for key, value in was.items():
        if isinstance(value, str):
            yield from of_value(value, now.get(key), f"{where}.{key}")
    for name, *errors in was["estimates"]:
        if [name, *errors] not in now.get("estimates", []):
            yield f"{where}.estimates: {name} is missing"
        if errors and was[errors[0]] is not None:
            yield from of_estimate(was[name], was[errors[0]], now.get(name), now.get(errors[0]), f"{where}.{name}")
    for name, rows in was["tables"].items():
        first_now = (now.get("tables", {}).get(name) or [{}])[0]
        yield from (f"{where}.tables.{name}: {key} is missing" for row in rows[:1] for key in row if key not in first_now)


def of_fit_rows(was, now, where):
    by_name = {(row["experiment"], row["fit"], row["name"]): row for row in now}
    for row in (row for row in was if row["name"] != "warning"):
        inner = f"{where}.{row['fit']}.{row['name']}"
        other = by_name.get((row["experiment"], row["fit"], row["name"]))
        if other is None:
            yield f"{inner} is missing"
            continue
        yield from of_value(row, other, inner, Leeway().typed("value", "ci95_low", "ci95_high").present("se"))
        if row["se"] is not None:
            yield from of_estimate(row["value"], row["se"], other["value"], other["se"], inner)


def of_rows(table, was, now, where, leeway):
    if table == "fits":
        yield from of_fit_rows(was, now, where)
        return
    if table.startswith("fit_"):
        yield from of_type([{} for _ in was], now, where)
        return
    if kind := ROW_KINDS.get(table):
        kinds = {row[kind] for row in was}
        now = [row for row in now if row.get(kind) in kinds]
    if table == "peak_search":
        leeway = leeway.typed("lambda_max_nm", "state")
    if table == "spectral_readings" and leeway.corrected:
        ramps = ([row for row in rows if row.get("source") in RAMP_SOURCES] for rows in (was, now))
        yield from of_value(*ramps, f"{where}, of ramps", leeway)
    measured = MEASURED.get(table, []) if leeway.corrected else []
    if leeway.corrected:
        leeway = leeway.typed(*measured, *NOISE.get(table, []))
    yield from of_value(was, now, where, leeway)
    for column in measured:
        largest = max((abs(row[column]) for row in was if row.get(column) is not None), default=0)
        for index, (old, new) in enumerate(zip(was, now)):
            pair = old.get(column), new.get(column)
            if all(map(is_number, pair)) and abs(pair[0] - pair[1]) > LARGEST_CORRECTION * largest:
                yield differs(*pair, f"{where}[{index}].{column}")


def read_table(text):
    def value(cell):
        return float(cell) if re.fullmatch(r"-?[\d.]+(e[-+]?\d+)?", cell) else cell or None

    columns, *rows = csv.reader(io.StringIO(text, newline=""))
    return columns, [dict(zip(columns, map(value, row))) for row in rows]


def of_columns(was, now, where):
    if now[:len(was)] != was:
        yield differs(was, now, f"{where}, its columns")


def of_export(was, now, leeway):
    """Both give each file's text by its name."""
    for file, text in was.items():
        if file not in now:
            yield f"{file} is missing"
        elif now[file] != text:
            (old_columns, old_rows), (columns, rows) = read_table(text), read_table(now[file])
            yield from of_columns(old_columns, columns, file)
            yield from of_rows(file.removesuffix(".csv"), old_rows, rows, file, leeway.typed("exported_by"))


def check(departures):
    found = list(departures)
    if found:
        raise AssertionError("\n  ".join([f"{len(found)} departures from the release", *found[:12]]))
