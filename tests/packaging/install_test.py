"""`cmake --install`, the Debian packages, and `--version`."""
import json
import os
import re
import shutil
import unittest

from lab import BUILD, PULSE, SOURCE, Lab

HAS_WINDOW = (BUILD / "bin/photorig-gui").exists()
PROGRAMS = ["photorig", "photorigd", "photorig-sim", "photorig-export"] + ["photorig-gui"] * HAS_WINDOW

# Covers the build tree and the checkout with empty folders, for one command.
HIDE = 'for tree in "$1" "$2"; do mount -t tmpfs none "$tree" || exit; done; shift 2; exec "$@"'


def flags_in(text):
    return set(re.findall(r"^  (?:-., ?)?(--[\w-]+)", text, re.MULTILINE))


class Installed(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.prefix = cls.folder / "a préfix"
        cls.call("cmake", "--install", BUILD, "--prefix", cls.prefix)
        cls.environment.pop("DISPLAY", None)
        cls.environment.pop("WAYLAND_DISPLAY", None)
        cls.hidden = ["unshare", "--map-root-user", "--mount", "sh", "-c", HIDE, "sh", BUILD, SOURCE]
        if not shutil.which("unshare") or cls.call(*cls.hidden, "true", status=None).returncode != 0:
            print("Mounts are not permitted here, so the checkout stays in reach")
            cls.hidden = []
        listed = cls.photorig("--help").stdout.split("Subcommands:\n")[1].split("\n\n")[0]
        cls.commands = re.findall(r"^  (\S+)", listed, re.MULTILINE)

    def complete(self, *words):
        script = ('source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _photorig "$1"; '
                  'echo "${COMPREPLY[@]}"')
        file = self.prefix / "share/bash-completion/completions" / words[0]
        return set(self.call("bash", "-c", script, file, self.prefix / "bin" / words[0], *words[1:]).stdout.split())

    def test_the_demo_the_firmware_and_an_export_run_from_another_folder(self):
        if self.hidden:
            self.assertEqual(self.call(*self.hidden, "ls", "-A", SOURCE).stdout, "")
        # As when someone links the program into ~/bin.
        (self.folder / "linked").symlink_to(self.prefix / "bin/photorig")
        photorig = [*self.hidden, self.folder / "linked"]
        self.call(*photorig, "demo", "--out", "demo")
        for table in ("spectral-scan/spectral.csv", "sine/bode.csv", "pulse/averages.csv"):
            self.assertGreater(len((self.folder / "demo" / table).read_text().splitlines()), 5)
        (self.folder / "pulse.toml").write_text(PULSE.replace("repeats = 4", "repeats = 1"))
        rig = self.prefix / "share/photorig/examples/mega2560-rig.toml"
        self.call(*photorig, "run", "pulse.toml", "--rig", rig, "--out", "s.prig", "--speed", "max")
        self.assertEqual(json.loads(self.call(*photorig, "info", "s.prig", "--json").stdout)["board"], "mega2560")
        self.call(*photorig, "export", "s.prig", "--out", "s.nwb")
        self.assertTrue((self.folder / "s.nwb").read_bytes().startswith(b"\x89HDF"))
        if HAS_WINDOW:
            self.call(*photorig, "report", "s.prig", "--out", "s.pdf")
            self.assertTrue((self.folder / "s.pdf").read_bytes().startswith(b"%PDF"))

    def test_no_installed_file_knows_where_the_checkout_or_the_build_is(self):
        for path in self.prefix.rglob("*"):
            if path.is_file() and "doc" not in path.relative_to(self.prefix).parts:
                text = path.read_bytes()
                for tree in (SOURCE, BUILD):
                    # Without ccache, assertions name their source files, which is harmless.
                    pattern = re.escape(os.fsencode(tree)) + rb"[/\0:](?![\w/-]*\.(cpp|h)\0)"
                    found = [m for m in re.finditer(pattern, text) if not text[m.start() - 1:m.start()].isalnum()]
                    self.assertEqual(found, [], path)

    def test_the_manual_pages_and_completion_know_every_command_and_flag(self):
        self.assertIn("demo", self.commands)
        self.assertEqual(self.complete("photorig", ""), set(self.commands))
        for words in [[name] for name in PROGRAMS] + [["photorig", name] for name in self.commands]:
            with self.subTest(words):
                flags = flags_in(self.call(self.prefix / "bin" / words[0], *words[1:], "--help").stdout)
                self.assertEqual(self.complete(*words, "--"), flags)
                page = (self.prefix / f"share/man/man1/{words[0]}.1").read_text().replace("\\-", "-")
                if words[1:]:
                    page = page.split(f".SS photorig {words[1]}\n")[1].split("\n.S")[0]
                self.assertLessEqual(flags - {"--help"}, set(re.findall(r"--[\w-]+", page)))

    def test_completion_offers_formats_and_kinds_of_fit(self):
        self.assertEqual(self.complete("photorig", "export", "--format", ""), {"csv", "atf", "mat", "nwb"})
        self.assertEqual(self.complete("photorig", "fit", "p"), {"pigment", "polarisation", "power-law"})

    def test_the_service_and_the_desktop_entry_start_the_installed_programs(self):
        unit = (self.prefix / "share/systemd/user/photorigd.service").read_text()
        self.assertIn(f'\nExecStart="{self.prefix}/bin/photorigd" --rig ', unit)
        if HAS_WINDOW:
            entry = (self.prefix / "share/applications/photorig.desktop").read_text()
            self.assertIn(f'\nExec="{self.prefix}/bin/photorig-gui" %f\n', entry)

    def test_the_manual_finds_its_examples(self):
        self.assertTrue((self.prefix / "share/doc/photorig/docs/examples/sine.toml").is_file())


class Version(Lab):
    def version_of(self, tree):
        out = self.folder / "version.cpp"
        self.call("cmake", f"-DSOURCE={tree}", f"-DOUT={out}", "-P", SOURCE / "protocols/version.cmake")
        return re.search(r'"(photorig .*)"', out.read_text())[1], out.stat().st_mtime_ns

    def test_every_program_and_a_new_session_name_the_same_commit(self):
        version = self.photorig("--version").stdout
        self.assertRegex(version, r"^photorig [\d.]+ \(commit ([0-9a-f]{12,}(, modified)?|unknown)\)\n$")
        for program in PROGRAMS:
            self.assertEqual(self.call(BUILD / "bin" / program, "--version").stdout, version)
        self.record("s", [PULSE])
        self.assertEqual(self.sql("s", "SELECT value FROM meta WHERE key = 'software'"), [(version.strip(),)])

    def test_the_version_follows_git_and_does_without_it(self):
        tree = self.folder / "tree"
        (tree / "inner").mkdir(parents=True)
        git = ["git", "-C", tree, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        self.assertIn("(commit unknown)", self.version_of(tree)[0])
        (tree / "file").write_text("1")
        for words in (["init"], ["add", "file"], ["commit", "--no-gpg-sign", "-m", "First"]):
            self.call(*git, *words)
        commit = self.call(*git, "rev-parse", "HEAD").stdout[:12]
        clean = self.version_of(tree)
        self.assertIn(f"(commit {commit})", clean[0])
        self.assertEqual(self.version_of(tree), clean)
        (tree / "file").write_text("22")
        self.assertIn(f"(commit {commit}, modified)", self.version_of(tree)[0])
        self.assertIn("(commit unknown)", self.version_of(tree / "inner")[0])


@unittest.skipUnless(shutil.which("dpkg-shlibdeps"), "this is no Debian system with dpkg-dev")
class Packages(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.call(SOURCE / "host/packaging/build-debs", BUILD, cls.folder)

    def describe(self, package):
        file, = self.folder.glob(f"{package}_*.deb")
        listing = self.call("dpkg-deb", "--contents", file).stdout
        self.assertEqual(set(re.findall(r"^\S+ (\S+)", listing, re.MULTILINE)), {"root/root"})
        return self.call("dpkg-deb", "--field", file, "Depends").stdout, set(re.findall(r" \./usr/(\S+)", listing))

    def test_only_the_window_needs_qt(self):
        depends, files = self.describe("photorig")
        for name in ("libsqlite3", "libhdf5", "libmatio", "libsimavr", "avrdude"):
            self.assertIn(name, depends)
        self.assertNotIn("qt6", depends)
        self.assertLessEqual({
            "bin/photorig", "bin/photorigd", "bin/photorig-sim", "bin/photorig-export",
            "share/photorig/mega2560.hex", "share/photorig/pico.uf2",
            "share/photorig/examples/sine.toml",
            "lib/udev/rules.d/60-photorig.rules", "lib/systemd/user/photorigd.service",
            "share/man/man1/photorig.1.gz", "share/bash-completion/completions/photorig"}, files)
        if HAS_WINDOW:
            depends, window_files = self.describe("photorig-gui")
            for name in ("libqt6widgets", "libqcustomplot", "photorig (= ", "fonts-"):
                self.assertIn(name, depends)
            self.assertLessEqual({"bin/photorig-gui", "share/applications/photorig.desktop",
                                  "share/icons/hicolor/scalable/apps/photorig.svg"}, window_files)
            self.assertEqual([name for name in files & window_files if not name.endswith("/")], [])

    def test_without_the_windows_package_a_report_names_it(self):
        self.call("dpkg-deb", "--extract", *self.folder.glob("photorig_*.deb"), "root")
        self.record("s", [PULSE])
        ended = self.call(self.folder / "root/usr/bin/photorig", "report", "s.prig", "--out", "s.pdf", status=1)
        self.assertIn("Install the package photorig-gui", ended.stderr)
        self.assertFalse((self.folder / "s.pdf").exists())

    @unittest.skipUnless(shutil.which("lintian"), "lintian is missing")
    def test_lintian_finds_no_error(self):
        self.call("lintian", "--no-cfg", "--allow-root", "--fail-on", "error", *self.folder.glob("*.deb"))
