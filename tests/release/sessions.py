"""What the programs make of a session."""
import contextlib
import hashlib
import json
import sqlite3
import tempfile
from pathlib import Path

import promises

# These say nothing of the board's protocol, the time of day or the size of blocks.
SEEDED_TABLES = ("channels", "experiments", "conditions", "gaps")


def opened(path):
    return contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True))


def rows(path, table):
    with opened(path) as session:
        session.row_factory = sqlite3.Row
        return [dict(row) for row in session.execute(f"SELECT * FROM {table} ORDER BY 1, 2")]


def digest(path, samples=None):
    """Of the first samples, read as docs/session-file.md says."""
    codes = b"".join(row["codes"] for row in rows(path, "samples"))
    samples = len(codes) // 4 if samples is None else samples
    return {"samples": samples, "sha256": hashlib.sha256(codes[:4 * samples]).hexdigest()}


def layout(path):
    with opened(path) as session:
        tables = [name for name, in session.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
        return {"application_id": session.execute("PRAGMA application_id").fetchone()[0],
                "columns": {table: [f"{name} {kind}" for name, kind in session.execute(
                    "SELECT name, type FROM pragma_table_info(?)", (table,))] for table in tables}}


def info(programs, name):
    return json.loads(programs.photorig("info", f"{name}.prig", "--json").stdout)


def export(programs, name, *flags):
    out = Path(tempfile.mkdtemp(dir=programs.folder)) / "tables"
    programs.photorig("export", f"{name}.prig", "--format", "csv", "--out", out, *flags)
    return {file.name: file.read_bytes().decode() for file in sorted(out.iterdir())}


def of_tables(programs, name, pin):
    flags = pin["export_flags"]
    if not programs.corrects():
        yield from promises.of_export(pin["tables"], export(programs, name, *flags), promises.Leeway())
        return
    yield from promises.of_export(pin["tables"], export(programs, name, *flags, "--raw"), promises.Leeway())
    yield from promises.of_export(pin["tables"], export(programs, name, *flags), promises.Leeway(corrected=True))


def of_rerun(programs, name, pin):
    old, new = programs.folder / f"{name}.prig", programs.folder / "again.prig"
    ended = programs.photorig("rerun", old, "--out", new, "--json", status=None)
    if pin["rerun_status"] != 0:
        yield from promises.of_value(pin["rerun_status"], ended.returncode, "status")
        return
    if not new.exists():
        yield f"rerun recorded nothing: {ended.stderr}"
        return
    if pin["first_sweep_only"]:
        first = rows(old, "sweeps")[0]
        samples = first["first_sample"] + first["samples"]
        yield from promises.of_value(digest(old, samples), digest(new, samples), "the first sweep")
        return
    yield from promises.of_value(0, ended.returncode, "status")
    yield from promises.of_value(pin["rerun"], json.loads(ended.stdout), "rerun")
    yield from promises.of_value(digest(old), digest(new), "samples")
    was, now = layout(old), layout(new)
    yield from promises.of_value(was["application_id"], now["application_id"], "application_id")
    for table, columns in was["columns"].items():
        yield from promises.of_columns(columns, now["columns"].get(table, []), table)
    for table in SEEDED_TABLES:
        yield from promises.of_value(rows(old, table), rows(new, table), table)
    yield from promises.of_value(rows(old, "sweeps"), rows(new, "sweeps"), "sweeps",
                                 promises.Leeway().typed("first_segment", "segments"))
