"""What archives and other programs ask of an export."""
import shutil
import unittest

import h5py
import numpy as np
import scipy.io
from numpy.testing import assert_allclose

import readers
from lab import FORMATS, PULSE, Lab, read_csv

TAXON = "http://purl.obolibrary.org/obo/NCBITaxon_"
BEE = dict(subject_id="bee-12", species="Apis mellifera", sex="female", age="21 days")
FLAGS = {"subject_id": "--subject-id", "species": "--species", "sex": "--sex", "age": "--age"}
TEXTS = ["5 µM, ND 1.25 ± 0.1", "蜂", "🐝 at 20 °C, 🐝", "a = 1.5, b = 2", "2026-03-14", "1.2.3", "-", "1,2.5 " * 400]


class Described(Lab):
    @classmethod
    def setUpClass(cls):
        super().setUpClass()
        cls.record("bare", [PULSE])

    def describe(self, notes=(), **about):
        shutil.copy(self.folder / "bare.prig", self.folder / "s.prig")
        for item in about.items():
            self.sql("s", "INSERT OR REPLACE INTO meta VALUES (?, ?)", *item)
        for note in notes:
            self.sql("s", "INSERT INTO events VALUES (NULL, 'note', ?, NULL, 0, 0, 0, '')", note)


class Subject(Described):
    def subject(self, **about):
        """What NWB says of it, and the keys that the warning asks for."""
        self.describe(**about)
        said = self.export("s", "nwb", "--force").stderr
        command = said.partition("photorig describe s.prig")[2]
        with h5py.File(self.folder / "s.nwb") as file:
            group = file.get("general/subject", {})
            written = {key: group[key].asstr()[()] for key in group}
            if "age" in group:
                written["reference"] = group["age"].attrs["reference"]
        self.assertEqual("DANDI" in said, bool(command))
        return written, {key for key, flag in FLAGS.items() if flag in command}

    def test_a_described_animal_is_in_the_archives_forms_and_brings_no_warning(self):
        self.assertEqual(self.subject(**BEE, genotype="wild type", preparation="eye"), (
            dict(subject_id="bee-12", species=TAXON + "7460", sex="F", age="P21D", reference="birth",
                 genotype="wild type", description="eye"), set()))

    def test_the_warning_names_the_option_for_each_thing_that_is_missing(self):
        self.assertEqual(self.subject(), ({}, set(FLAGS)))
        for key in FLAGS:
            self.assertEqual(self.subject(**{**BEE, key: ""})[1], {key})

    def test_facts_are_taken_as_people_write_them(self):
        for key, said, meant in [
                ("age", "P3D", "P3D"), ("age", "P1DT12H", "P1DT12H"), ("age", "P2W/P3W", "P2W/P3W"), ("age", "P90D/", "P90D/"),
                ("age", "2-3 weeks", "P2W/P3W"), ("age", "3-day-old", "P3D"), ("age", "1.5 Years", "P1.5Y"),
                ("age", "at least 1 day", "P1D/"), ("age", "36 h", "PT36H"), ("age", "1 year 2 months", "P1Y2M"),
                ("sex", "M", "M"), ("sex", "♀", "F"), ("sex", "Unknown", "U"),
                ("species", "D. melanogaster", "Drosophila melanogaster"), ("species", "mouse", "Mus musculus"),
                ("species", "Calliphora erythrocephala", TAXON + "7373"), ("species", "NCBITaxon:30195", TAXON + "30195"),
                ("species", TAXON + "123456", TAXON + "123456")]:
            with self.subTest(said):
                written, lacks = self.subject(**{**BEE, key: said})
                self.assertEqual((written[key], lacks), (meant, set()))

    def test_what_could_mean_several_things_stays_as_it_was_said_with_a_warning(self):
        for key, said in [("age", "adult"), ("age", "3"), ("age", "3 m"), ("age", "P21"), ("age", "P3W/P2W"), ("age", "1/2 year"),
                          ("age", "-3 days"), ("age", "P"), ("sex", "worker"), ("species", "bee"), ("species", "M. domestica"),
                          ("species", "Apis mellifera x cerana"), ("species", "Xylocopa tranquebarica"), ("subject_id", "3/14")]:
            with self.subTest(said):
                written, lacks = self.subject(**{**BEE, key: said})
                self.assertEqual((written[key], lacks), (said, {key}))

    def test_each_field_has_its_own_way_to_give_age_and_sex(self):
        self.assertEqual(self.subject(**{**BEE, "species": "Mus musculus", "age": "P21"})[0]["age"], "P21D")
        self.assertEqual(self.subject(**{**BEE, "species": "zebrafish", "age": "5 dpf"})[0]["reference"], "gestational")
        self.assertEqual(self.subject(**{**BEE, "species": "C. elegans", "sex": "hermaphrodite"})[0]["sex"], "XX")

    def test_every_format_keeps_the_users_own_words(self):
        self.describe(**BEE, genotype="w1118")
        for form in FORMATS:
            self.export("s", form, "--force")
            session = readers.read(self.folder / f"s.{form}").tables["session"]
            self.assertEqual({key: session[key][0] for key in [*BEE, "genotype"]}, {**BEE, "genotype": "w1118"})


class Readers(Described):
    def test_no_text_is_lost_in_atf_or_taken_for_a_number_that_it_is_not(self):
        self.describe(TEXTS, subject_id="3-1")
        self.export("s", "atf", "--force")
        self.assertEqual(readers.read(self.folder / "s.atf").notes, TEXTS)

    def test_atfs_second_time_gives_the_rate_in_single_precision_too(self):
        rates_hz = (500, 1000, 2000, 2500, 4000, 5000)
        self.record("rates", [f"{PULSE}sample_rate_hz = {rate_hz}\n" for rate_hz in rates_hz])
        self.export("rates", "atf")
        for number, rate_hz in enumerate(rates_hz, 1):
            file = self.folder / f"rates_files/sweeps_e{number}_c1.atf"
            first, second = np.loadtxt(file, np.float32, skiprows=readers.atf_header(file)[3])[:2, 0]
            self.assertEqual((first, int(1 / float(second)), int(np.float32(1) / second)), (0, rate_hz, rate_hz))

    def test_photorig_reads_its_atf_with_the_onset_at_0(self):
        self.export("bare", "atf")
        (skew_s,), _ = self.sql("bare", "SELECT skew_s FROM channels")
        (self.folder / "again.csv").write_text(self.photorig("average", "bare_files/sweeps_e1_c1.atf").stdout)
        assert_allclose([float(row["time_s"]) for row in read_csv(self.folder / "again.csv")],
                        np.arange(-50, 250) / 5000 + skew_s, rtol=0, atol=1e-9)

    def test_mat_text_is_whole_in_scipy_and_in_matlabs_own_encoding(self):
        self.describe(TEXTS)
        self.export("s", "mat", "--force")
        self.assertEqual(list(scipy.io.loadmat(self.folder / "s.mat", simplify_cells=True)["events"]["text"][-len(TEXTS):]), TEXTS)
        self.assertIn(TEXTS[0].encode("utf-16-le"), (self.folder / "s.mat").read_bytes())


@unittest.skipUnless(shutil.which("octave-cli"), "Octave is not installed")
class Octave(Described):
    def test_mat_text_is_whole(self):
        self.describe(TEXTS)
        self.export("s", "mat", "--force")
        script = r'load s.mat; printf("%s\n", events.text{strcmp(events.kind, "note")}); disp(size(sweeps_e1_c1.response)(1))'
        said = self.call("octave-cli", "--norc", "--eval", script, env=dict(self.environment, LC_ALL="C.UTF-8"))
        self.assertEqual(said.stdout.splitlines(), [*TEXTS, "300"])
