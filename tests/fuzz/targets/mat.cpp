// MAT files of version 4 and 5, with plain matrices or from Biosyst.
#include "tests/fuzz/recordings.h"
#include "tests/import/recording_writers.h"

namespace photorig::fuzz {
namespace {

std::string version_4() {
  const test::MatWriter writer;
  std::string file =
      writer.word(0) + writer.word(3) + writer.word(2) + writer.word(0) + writer.word(2);
  file += std::string("v\0", 2);
  for (const double value : {0.0, 0.1, 0.2, 5.0, 7.0, 6.0}) file += test::bytes_of_number(value);
  return file;
}

Texts seeds() {
  Texts seeds = {version_4()};
  for (const test::MatWriter& writer : {test::MatWriter{}, {true, false}, {false, true}}) {
    seeds.push_back(writer.plain_file(test::kTwoByTwo));
    seeds.push_back(writer.biosyst_file(test::kTwoByTwo));
    const std::string sweeps =
        writer.cells("", {writer.matrix("", {{1.0, 2.0, 3.0}}), writer.matrix("", {{4.0, 5.0}})});
    const std::string fields =
        writer.element(5, writer.word(4)) + writer.element(1, std::string("fs\0\0v\0\0\0", 8));
    seeds.push_back(writer.file({writer.array(
        2, "cell", 1, 1, fmt::format("{}{}{}", fields, writer.matrix("", {{1000.0}}), sweeps))}));
  }
  return seeds;
}

Texts words() { return {"time_s", "dt_ms", "fs_khz", "sweep1", "sweep2", "units", "DATAFILE"}; }

const bool kAdded =
    add_target({.name = "mat", .run = average_in_several_ways, .seeds = seeds, .words = words});

}  // namespace
}  // namespace photorig::fuzz
