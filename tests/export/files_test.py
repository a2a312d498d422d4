"""What an export does to the folder that it is written in."""
import contextlib
import os
import resource
import shutil
import subprocess
import tempfile
from pathlib import Path

from lab import BUILD, FORMATS, PULSE, Lab


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def largest_file(folder):
    return max(map(len, contents(folder).values()))


class Files(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record("s", [PULSE])
        cls.record("long", [PULSE.replace("repeats = 4", "repeats = 200")])

    def new_out(self, form):
        return Path(tempfile.mkdtemp(prefix="ö ü ", dir=self.folder)) / f"蜂 1.{form}"

    def test_an_export_is_replaced_only_with_force(self):
        for form in FORMATS:
            with self.subTest(form):
                out = self.new_out(form)
                self.export("s", form, out=out)
                before = contents(out.parent)
                self.assertIn("--force", self.export("long", form, out=out, status=2).stderr)
                self.assertEqual(contents(out.parent), before)
                self.export("long", form, "--force", out=out)
                self.assertEqual(contents(out.parent).keys(), before.keys())
                self.assertNotEqual(contents(out.parent), before)

    def test_no_part_of_the_export_before_outlives_force_and_other_files_do(self):
        out = self.new_out("csv")
        self.export("s", "csv", "--sweeps", out=out)
        self.assertTrue((out / "sweeps_e1_c1.csv").exists())
        (out / "mine.csv").write_text("1")
        self.export("long", "csv", "--force", out=out)
        self.assertEqual(list(out.glob("sweeps_*")), [])
        self.assertEqual((out / "mine.csv").read_text(), "1")

    def test_not_even_force_overwrites_a_session(self):
        folder = self.new_out("").parent
        shutil.copy(self.folder / "s.prig", folder / "a.prig")
        shutil.copy(self.folder / "s.prig", folder / "other")
        (folder / "link").symlink_to("a.prig")
        before = contents(folder)
        for form in FORMATS:
            for name in ("a.prig", "other", "link") + (() if form == "csv" else ("a.prig-wal",)):
                with self.subTest(form, out=name):
                    self.export(str(folder / "a"), form, "--force", out=folder / name, status=2)
        self.assertEqual(contents(folder), before)

    def test_a_folder_is_no_place_for_a_file(self):
        for form in FORMATS[1:]:
            self.assertIn("is a folder", self.export("s", form, "--force", out=".", status=2).stderr)

    def test_the_ending_of_out_chooses_the_format(self):
        self.photorig("export", "s.prig", "--out", "by-ending.MAT")
        self.assertTrue((self.folder / "by-ending.MAT").read_bytes().startswith(b"MATLAB 5.0"))

    def test_another_programs_ending_is_refused_and_a_dot_in_a_folders_name_is_not(self):
        for name in ("a.abf", "a.xlsx", "a.H5", "a.nwb.gz"):
            self.assertIn("csv, atf, mat, nwb", self.photorig("export", "s.prig", "--out", name, status=2).stderr)
            self.assertFalse((self.folder / name).exists())
        for words in (["cell1.left"], ["2026.03.14"], ["b.txt/"], ["c.txt", "--format", "csv"], ["c.txt", "--force"]):
            self.photorig("export", "s.prig", "--out", *words)
            self.assertTrue((self.folder / words[0] / "sweeps.csv").exists())

    def test_a_disk_that_fills_at_any_point_leaves_the_export_before(self):
        for form in FORMATS:
            out = self.new_out(form)
            self.export("s", form, out=out)
            before = contents(out.parent)
            for limit in (100, largest_file(out.parent) // 2, largest_file(out.parent) - 1):
                with self.subTest(form, limit=limit):
                    ended = self.export(
                        "s", form, "--force", out=out, status=1,
                        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit)))
                    self.assertRegex(ended.stderr, r"^photorig: cannot write .*蜂 1.*: File too large\n$")
                    self.assertEqual(contents(out.parent), before)

    def test_drafts_that_need_hidden_names_leave_none_behind(self):
        def few_files(size):
            resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))
            resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

        for form in FORMATS:
            with self.subTest(form):
                usual, out = self.new_out(form), self.new_out(form)
                self.export("s", form, out=usual)
                self.export("s", form, out=out, status=1, preexec_fn=lambda: few_files(1000))
                self.assertEqual(contents(out.parent), {})
                self.export("s", form, out=out, preexec_fn=lambda: few_files(10**8))
                self.assertEqual(contents(out.parent).keys(), contents(usual.parent).keys())

    def kill_while_writing(self, form, out):
        """False if the export got to its end first."""
        command = [BUILD / "bin/photorig", "export", "long.prig", "--sweeps", "--format", form, "--out", out]
        with subprocess.Popen(command, cwd=self.folder, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                with contextlib.suppress(OSError):
                    for file in Path(f"/proc/{process.pid}/fd").iterdir():
                        if str(out.parent) in os.readlink(file) and file.stat().st_size > 0:
                            process.kill()
        return process.returncode != 0

    def test_a_kill_leaves_nothing_behind(self):
        try:
            os.close(os.open(self.folder, os.O_TMPFILE | os.O_WRONLY))
            hidden_drafts = False
        except OSError:
            hidden_drafts = True
        for form in FORMATS:
            with self.subTest(form):
                while not self.kill_while_writing(form, out := self.new_out(form)):
                    pass
                left = [path for path in contents(out.parent) if not (hidden_drafts and path.suffix == ".part")]
                self.assertEqual(left, [])
