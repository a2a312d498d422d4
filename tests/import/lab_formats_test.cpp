// Axon's rules for gains, WinWCP's records, and the limits of MAT files.
#include "host/import/chosen_sweeps.h"
#include "host/import/readers/mat_file.h"
#include "tests/import/abf_writer.h"
#include "tests/import/recording_writers.h"
#include "tests/support/catch.h"

namespace photorig::test {
namespace {

struct Averaged {
  explicit Averaged(const std::string& bytes, const SweepChoice& choice = {}) {
    const ChosenSweeps sweeps(open_recording({"f", bytes}), choice);
    sweeps.average([&](std::size_t, const Moments& row) { rows.push_back(row); });
    warnings = fmt::format("{}", fmt::join(sweeps.warnings(), "\n"));
  }

  std::vector<Moments> rows;
  std::string warnings;
};

std::string five_volts(const AbfLayout& layout) {
  return AbfWriter(layout).file([](int, int, int) { return 16384; });
}

std::string replaced(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

const LabSweeps kThreeRecords = {{{{1, 2}, {3, 4}, {11, 12}}}};

}  // namespace

TEST_CASE("a signal conditioner's gain and offset count only while it is in use") {
  const bool in_use = GENERATE(false, true);
  const std::string file = five_volts({.version = GENERATE(1.5F, 1.83F, 2.0F),
                                       .inputs = {{.signal_gain = 10, .signal_offset = 2}},
                                       .sweep_lengths = {2},
                                       .conditioner = in_use});
  CHECK(Averaged(file).rows[0].mean == (in_use ? -1.5 : 5));
}

TEST_CASE("below ABF 1.70 the old telegraph rules over the table of telegraphs") {
  const auto [version, old_is_on, mean] = GENERATE(table<float, bool, double>(
      {{1.6F, true, 0.25}, {1.65F, true, 0.25}, {1.65F, false, 5}, {1.7F, true, 2.5}}));
  std::string file =
      five_volts({.version = version, .inputs = {{.socket = 3}}, .sweep_lengths = {2}});
  put(file, 262, static_cast<std::int16_t>(old_is_on));
  put(file, 264, std::int16_t{3});
  put(file, 268, 20.0F);
  put(file, 4512 + 2 * 3, std::int16_t{1});
  put(file, 4576 + 4 * 3, 2.0F);
  CHECK(Averaged(file).rows[0].mean == mean);
}

TEST_CASE("an ABF gain of 0 is taken as 1, and only that channel warns") {
  const std::string file =
      five_volts({.inputs = {{}, {.socket = 1, .volts_a_unit = 0}}, .sweep_lengths = {2}});
  CHECK_THAT(Averaged(file).warnings, is_blank());
  CHECK(Averaged(file, {.channel = 1}).rows[0].mean == 5);
  CHECK_THAT(Averaged(file, {.channel = 1}).warnings, mentions("a gain of 0"));
}

TEST_CASE("WinWCP's rejected and leak records are left out, unless they are selected") {
  const std::string file = wcp_file(
      kThreeRecords, {{}, GENERATE(WcpRecord{.status = "REJECTED"}, WcpRecord{.type = "LEAK"})});
  const Averaged accepted(file);
  CHECK(accepted.rows[1].mean == Approx(7));
  CHECK_THAT(accepted.warnings, mentions("1 of 3 sweeps left out"));
  CHECK(Averaged(file, {.select = {{1, 2}}}).rows[1].mean == Approx(3));
}

TEST_CASE("WinWCP's records at another rate are a channel of their own") {
  const std::string file = wcp_file(kThreeRecords, {{}, {.interval_s = 0.002F}});
  CHECK(Averaged(file).rows[0].mean == Approx(6));
  CHECK_THAT(Averaged(file).warnings, mentions("only the 2 records at 1000 Hz"));
  CHECK(ChosenSweeps(open_recording({"f", file}), {.channel = 1}).time_s(1) == 0.002);
}

TEST_CASE("a WinWCP file that a crash left uncounted is read, and a damaged one is not") {
  const std::string file = wcp_file(kThreeRecords);
  const Averaged crashed(replaced(file, "NR=3", "NR=0").substr(0, file.size() - 100));
  CHECK(crashed.rows[0].mean == Approx(2));
  CHECK_THAT(crashed.warnings, mentions("The 2 whole ones"));
  CHECK_THROWS_WITH(Averaged(replaced(file, "NR=3", "NR=4")), mentions("cut off"));
  CHECK_THROWS_WITH(Averaged(replaced(file, "0,0025", "0,0000")), mentions("has the gain"));
  CHECK_THROWS_WITH(Averaged(replaced(file, "YO0=0", "YO0=1")), mentions("YO0=1"));
  CHECK_THROWS_WITH(Averaged(replaced(file, "VER=9", "VER=6")), mentions("current WinWCP"));
}

TEST_CASE("a MAT file beyond a limit is refused before it costs memory") {
  const MatWriter writer;
  std::string nested = writer.matrix("", {{1.0}});
  for (int i = 0; i < kMaxMatDepth; ++i) nested = writer.cells("c", {nested});
  CHECK_THROWS_WITH(Averaged(writer.file({nested})), mentions("at most 16 deep"));
  const std::string huge =
      writer.array(6, "v", 20'000, 10'000, writer.word(2) + writer.word(200'000'000));
  CHECK_THROWS_WITH(Averaged(writer.file({huge})), mentions("at most 100000000 values"));
  const std::vector many(kMaxMatArrays, writer.element(14, ""));
  CHECK_THROWS_WITH(Averaged(writer.file({writer.cells("c", many)})),
                    mentions("at most 100000 var"));
}

}  // namespace photorig::test
