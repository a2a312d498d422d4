// What format 2 adds, on a session that is made by hand, and how format 1 is read beside it.

#include "host/methods/analysed_session.h"
#include "host/session/amendment.h"
#include "host/session/format_1_defaults.h"
#include "host/session/salvage.h"
#include "host/session/schema.h"
#include "host/session/session_writer.h"
#include "host/session/stored_signals.h"
#include "host/session/verdict.h"
#include "tests/support/catch.h"
#include "tests/support/lab.h"

namespace photorig::test {
namespace {

namespace fs = std::filesystem;
using Numbers = std::vector<std::int64_t>;

constexpr std::size_t kInputs = 5;
constexpr std::int64_t kSweepSamples = 3000;

fs::path format_1() { return source_path("tests/data/format-1.prig"); }

std::uint16_t code_at(SampleIndex sample, std::size_t channel) {
  return static_cast<std::uint16_t>(static_cast<std::size_t>(sample) * 7 + channel * 1000);
}

std::shared_ptr<const Waveform> ramp(std::size_t levels, std::size_t step) {
  Waveform waveform{std::vector<std::uint16_t>(levels), 2};
  for (std::size_t i = 0; i < levels; ++i)
    waveform.levels[i] = static_cast<std::uint16_t>(i * step);
  return std::make_shared<Waveform>(std::move(waveform));
}

// Five inputs, two LEDs, a current and two axes. Each sweep is one block of samples.
class ManySignals {
 public:
  explicit ManySignals(const fs::path& path) {
    AnalysedSession source(format_1());
    Rig rig = parse_rig(source.rig_sources());
    rig.inputs = {{.unit = "uV", .gain = 0.5, .name = "erg", .channel = 2},
                  {.unit = "pA", .gain = 2, .name = "left", .channel = 4},
                  {.unit = "V", .gain = 1000, .name = "trigger", .channel = 7}};
    rig.leds = {{.wavelength_nm = 340, .name = "uv", .channel = 1},
                {.wavelength_nm = 530, .name = "green", .channel = 3}};
    rig.current = CurrentSpec{9, 2, 1};
    rig.axes = {{"polariser"}, {"angle"}};
    BoardInfo board = source.summary().board;
    board.offer = wire::Description{.inputs = 8, .signed_inputs = 0x10, .outputs = 24};
    board.offer->skew_ticks[4] = -40;
    board.skew_s[4] = -2.5e-6;
    RigSources sources = source.rig_sources();
    sources.spectra["uv"] = {"uv.csv", "wavelength_nm,power\n340,1\n"};
    writer.emplace(path, sources, Apparatus(rig, board, 1000));
    experiment = source.setup(3).stored();
    writer->add_stream(0, 1000);
    queue(1);
  }

  void queue(int number) {
    experiment.number = number;
    writer->add_experiment(experiment);
  }

  Epochs begin_sweep(std::shared_ptr<const Waveform> waveform) {
    const Epochs epochs = {
        {.samples = kSweepSamples,
         .light = {.output = 3, .level = 5, .waveform = std::move(waveform)},
         .others = {{.output = 9, .level = 40000, .amplitude = 9, .phase = 8, .phase_step = 7},
                    {.output = 1, .level = 100}}}};
    writer->add_segments(sweeps_, epochs);
    return epochs;
  }

  void add_sweep(std::shared_ptr<const Waveform> waveform = {}) {
    const SampleIndex first = sweeps_ * kSweepSamples;
    Epochs epochs = begin_sweep(std::move(waveform));
    std::vector<std::uint16_t> codes(kSweepSamples * kInputs);
    for (std::size_t i = 0; i < codes.size(); ++i)
      codes[i] = code_at(first + static_cast<SampleIndex>(i / kInputs), i % kInputs);
    writer->add_samples(first, codes);
    writer->add_mark({MarkKind::kSegmentStart, sweeps_, first});
    writer->add_mark({MarkKind::kSegmentEnd, sweeps_, first + kSweepSamples});
    writer->add_sweep({.number = sweeps_ + 1,
                       .experiment = 1,
                       .condition = 1,
                       .first_sample = first,
                       .samples = kSweepSamples,
                       .first_segment = sweeps_,
                       .epochs = std::move(epochs),
                       .axes = {{"polariser", -15.0 * static_cast<double>(sweeps_)}}});
    ++sweeps_;
    writer->commit();
  }

  void close() {
    writer->close(run_state::kDone);
    writer.reset();
  }

  std::optional<SessionWriter> writer;
  StoredExperiment experiment;

 private:
  std::int64_t sweeps_ = 0;
};

// Twelve sweeps, of which the fifth and sixth play a waveform.
fs::path twelve_sweeps(const Lab& lab) {
  ManySignals session(lab.path("s.prig"));
  for (int i = 1; i <= 12; ++i) session.add_sweep(i == 5 || i == 6 ? ramp(70000, 3) : nullptr);
  session.close();
  return lab.path("s.prig");
}

std::string answer(const fs::path& path, const std::string& sql) {
  Database database(path);
  Rows row = database.query(sql.c_str());
  return row.next() ? row.text(0) : "";
}

// Checks the samples of all the others.
Numbers damaged_in(const fs::path& path) {
  SessionReader session(path);
  Numbers damaged;
  session.for_each_sweep(1, true, [&](const Sweep& sweep) {
    if (sweep.status == "damaged") return damaged.push_back(sweep.number);
    REQUIRE(sweep.codes.size() == kSweepSamples * kInputs);
    bool same = true;
    for (std::size_t i = 0; i < sweep.codes.size(); ++i) {
      same &= sweep.codes[i] ==
              code_at(sweep.first_sample + static_cast<SampleIndex>(i / kInputs), i % kInputs);
    }
    REQUIRE(same);
  });
  CHECK(session.summary().damaged_sweeps == damaged);
  return damaged;
}

}  // namespace

TEST_CASE("a session gives back its channels, board, courses, waveforms and axes") {
  const Lab lab;
  const fs::path path = twelve_sweeps(lab);
  CHECK(damaged_in(path).empty());
  SessionReader session(path);
  const SessionSummary& summary = session.summary();
  CHECK(summary.format_version == 2);
  CHECK(summary.warnings.empty());
  CHECK(summary.samples == 12 * kSweepSamples);
  REQUIRE(summary.channels.size() == kInputs);
  CHECK(summary.channels[3].name == "left");
  CHECK(summary.channels[3].unit == "pA");
  CHECK(summary.channels[3].skew_s == -2.5e-6);
  CHECK(summary.board.is_signed_input(4));
  CHECK(summary.board.skew_s[4] == -2.5e-6);
  CHECK(summary.board.offer->skew_ticks[4] == -40);
  CHECK(session.rig_sources().spectra.at("uv").name == "uv.csv");

  const Sweep sweep = session.sweep(6);
  CHECK(sweep.channels == kInputs);
  CHECK(sweep.axes == AxisPositions{{"polariser", -75}});
  const Epoch& epoch = sweep.epochs.at(0);
  CHECK(epoch.light.output == 3);
  CHECK((epoch.light.waveform->levels == ramp(70000, 3)->levels));
  CHECK(epoch.light.waveform->samples_per_level == 2);
  REQUIRE(epoch.others.size() == 2);
  CHECK(epoch.others[0].output == 9);
  CHECK(epoch.others[0].phase_step == 7);
  CHECK(epoch.others[1].level == 100);
  CHECK(answer(path, "SELECT count(*) FROM waveforms") == "1");
  CHECK(answer(path, "SELECT channel FROM board_inputs WHERE input = 7") == "4");
  // 2 nA a volt, over 5 V.
  CHECK(answer(path, "SELECT offset + scale * 49152 FROM outputs WHERE unit = 'nA'") == "2.5");
}

TEST_CASE("a long waveform is written over several commits, and whole with its sweep") {
  const Lab lab;
  ManySignals session(lab.path("s.prig"));
  const auto waveform = ramp(2'000'000, 1);
  session.begin_sweep(waveform);
  session.writer->commit();
  const std::string stored = "SELECT sum(count) FROM waveform_blocks";
  CHECK(std::stoi(answer(lab.path("s.prig"), stored)) < 300'000);
  session.writer->add_sweep({.number = 1, .epochs = {{.light = {.waveform = waveform}}}});
  session.writer->commit();
  CHECK(answer(lab.path("s.prig"), stored) == "2000000");
}

TEST_CASE("a damaged block costs only its sweeps, and a warning names them") {
  const auto [damage, lost, words] = GENERATE(table<std::string, Numbers, std::string>({
      {"UPDATE samples SET codes = zeroblob(30000) WHERE first_sample = 3000",
       {2},
       "from 3.000 to 6.000 s. That costs sweep 2,"},
      {"DELETE FROM samples WHERE first_sample IN (0, 27000, 30000, 33000)",
       {1, 10, 11, 12},
       "sweeps 1, 10 to 12,"},
      {"UPDATE checksums SET count = 1e9 WHERE first_sample = 6000", {3}, "sweep 3,"},
      {"UPDATE waveform_blocks SET levels = zeroblob(65536) WHERE first_level = 32768",
       {5, 6},
       "in waveform 1. That costs sweeps 5, 6,"},
      {"DELETE FROM waveform_blocks WHERE first_level = 65536", {5, 6}, "waveform 1"},
  }));
  CAPTURE(damage);
  const Lab lab;
  const fs::path path = twelve_sweeps(lab);
  Database(path).script(damage.c_str());
  CHECK(damaged_in(path) == lost);
  CHECK(SessionReader(path).summary().experiments.at(0).rejected_sweeps == std::ssize(lost));
  CHECK_THAT(SessionReader(path).summary().warnings.at(0), mentions(words));
}

TEST_CASE("any one page of samples that the disk has lost costs at most the sweeps on it") {
  constexpr std::size_t kPageBytes = 8192;
  const Lab lab;
  const std::string sound = read_file(twelve_sweeps(lab));
  std::vector<std::size_t> pages;
  {
    Database database(lab.path("s.prig"));
    for (Rows row = database.query("SELECT pageno FROM dbstat WHERE name IN ('samples', "
                                   "'waveform_blocks') AND pagetype != 'internal'");
         row.next();) {
      pages.push_back(static_cast<std::size_t>(row.integer(0) - 1));
    }
  }
  REQUIRE(pages.size() > 50);
  for (const std::size_t page : pages) {
    CAPTURE(page);
    lab.write("s.prig", std::string(sound).replace(page * kPageBytes, kPageBytes, kPageBytes, 'x'));
    const std::size_t lost = damaged_in(lab.path("s.prig")).size();
    CHECK((lost == 1 || lost == 2));
  }
}

TEST_CASE("damage is found in a session that is being recorded, as its sweep is read") {
  const Lab lab;
  ManySignals session(lab.path("s.prig"));
  for (int i = 0; i < 3; ++i) session.add_sweep();
  Database(lab.path("s.prig")).script("UPDATE checksums SET crc32 = 1 WHERE first_sample = 3000");
  CHECK(damaged_in(lab.path("s.prig")) == Numbers{2});
}

TEST_CASE("a torn copy ends before the first sweep that lacks any of its signals") {
  const auto [torn, kept] = GENERATE(table<std::string, int>({
      {"DELETE FROM epochs WHERE segment >= 9", 9},
      {"DELETE FROM courses WHERE segment > 7 OR segment = 7 AND course = 2", 7},
      {"DELETE FROM positions WHERE sweep > 10 OR sweep = 10 AND axis = 'polariser'", 9},
      {"DELETE FROM samples WHERE first_sample >= 24000", 8},
      {"DELETE FROM waveform_blocks WHERE first_level > 0; DELETE FROM sweeps WHERE sweep > 6", 4},
  }));
  CAPTURE(torn);
  const Lab lab;
  Database database(twelve_sweeps(lab));
  CHECK(is_of_one_moment(database));
  database.script(torn.c_str());
  CHECK(!is_of_one_moment(database));
  const std::unique_ptr<Database> whole = salvage(database);
  CHECK(one_integer(*whole, "SELECT count(*) FROM sweeps") == kept);
  CHECK(is_of_one_moment(*whole));
  CHECK(StoredSignals(*whole, 2, kInputs).survey().samples.damaged.empty());
}

TEST_CASE("the tables of cells follow new cells, new names and describe") {
  const Lab lab;
  const fs::path path = lab.path("s.prig");
  ManySignals session(path);
  session.writer->describe({.cell = "A"});
  session.queue(2);
  session.writer->add_event({.kind = "experiment_started", .experiment = 1});
  session.writer->add_event({.kind = "new_cell", .text = "cell 2", .sample = 50});
  session.writer->add_event({.kind = "cell_renamed", .text = "B"});
  session.queue(3);
  session.close();
  const std::string cells =
      "SELECT group_concat(experiment || ':' || name || '@' || first_sample, ' ') FROM "
      "experiment_cells JOIN cells USING (cell)";
  CHECK(answer(path, cells) == "1:A@0 2:B@50 3:B@50");
  describe_session(path, {{"cell", "B"}});
  CHECK(answer(path, cells) == "1:B@0 2:B (2)@50 3:B (2)@50");
  CHECK(SessionReader(path).summary().experiments.at(2).cell == "B (2)");
}

TEST_CASE("a session is read with its stored scales and settings, whatever today's defaults are") {
  const Lab lab;
  const fs::path path = lab.path("s.prig");
  {
    AnalysedSession source(format_1());
    AnalysisSetup setup = source.setup(3);
    setup.experiment = parse_experiment(
        {"p.toml", "protocol = 'pulse'\namplitudes = [0.1, 1e-5]\nwidth_ms = 1\nsweep_ms = 9"});
    SessionWriter writer(path, source.rig_sources(), setup.apparatus);
    writer.add_experiment(setup.stored());
    writer.close(run_state::kDone);
    CHECK((SessionReader(path).experiment(3).settings == setup.stored().settings));
  }
  // As if they had been other then.
  Database(path).script(
      "UPDATE settings SET value = 7 WHERE key IN ('before_ms', 'wavelength_selector.k_per_count');"
      "UPDATE channels SET scale = 0.25 WHERE channel = 0");
  const AnalysisSetup setup = AnalysedSession(path).setup(3);
  CHECK(setup.experiment.settings.number("before_ms") == 7);
  CHECK(setup.apparatus.rig.selector.k_per_count == 7);
  CHECK(setup.apparatus.channel(0).scale == 0.25);

  const auto [damage, cause] = GENERATE(table<std::string, std::string>({
      {"UPDATE settings SET value = 0 WHERE key = 'response.gain'", "response.gain must be"},
      {"UPDATE settings SET type = 'text' WHERE key = 'board.comparator'", "true or false"},
      {"UPDATE settings SET value = -1 WHERE key = 'repeats'", "repeats must be"},
      {"UPDATE settings SET value = '[1,' WHERE key = 'amplitudes'", "cannot be read"},
      {"UPDATE channels SET scale = 0", "a channel is impossible"},
      {"INSERT INTO channels VALUES (2, 'x', 'V', 1, 0, 0)", "not those of its rig"},
  }));
  Database(path).script(damage.c_str());
  CHECK_THROWS_WITH(AnalysedSession(path).setup(3), mentions(cause));
}

TEST_CASE("no default that is changed today reaches a session of format 1") {
  AnalysedSession session(format_1());
  const auto with_all_changed = [](const SourceText& text, Fields fields,
                                   const SettingValues& then) {
    for (Field& field : fields) {
      if (auto* number = get_if<double>(&field.fallback)) *number += 1;
      if (auto* flag = get_if<bool>(&field.fallback)) *flag = !*flag;
      field.is_required = false;
    }
    Settings settings(parse_document(text), fields);
    settings.fall_back_on(then);
    return settings.resolved();
  };
  const SettingValues rig = with_all_changed({}, rig_fields(), session.rig_sources().defaults);
  CHECK(get<double>(rig.at("response.gain")) == 30);
  CHECK(get<double>(rig.at("shutter.delay_ms")) == 5);
  CHECK(get<bool>(rig.at("board.comparator")));
  const SettingValues scan = with_all_changed({}, session.setup(1).experiment.method->fields,
                                              session.experiment(1).settings);
  CHECK(get<double>(scan.at("ramp_ms")) == 250);
  // A key that is renamed would take today's default.
  for (const Method& method : methods()) {
    for (const auto& each : format_1_defaults(method.protocol)) {
      CAPTURE(method.protocol, each.first);
      CHECK(std::ranges::count(method.fields, each.first, &Field::key) == 1);
    }
  }
}

TEST_CASE("a session of format 1 keeps its format and its tables when it is changed") {
  const Lab lab;
  const fs::path path = lab.path(lab.write("s.prig", read_file(format_1())));
  const std::string schema = "SELECT group_concat(sql) FROM sqlite_schema";
  const std::string before = answer(path, schema);
  judge_sweeps(path, Numbers{1, 2}, false);
  judge_sweeps(path, Numbers{1}, true);
  describe_session(path, {{"cell", "A"}});
  CHECK(answer(path, schema) == before);
  const SessionSummary summary = SessionReader(path).summary();
  CHECK(summary.format_version == 1);
  CHECK(summary.cells == std::vector<std::string>{"A"});
}

}  // namespace photorig::test
