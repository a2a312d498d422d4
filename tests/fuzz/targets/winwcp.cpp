// WinWCP's files.
#include "tests/fuzz/recordings.h"
#include "tests/import/recording_writers.h"

namespace photorig::fuzz {
namespace {

Texts seeds() {
  Texts seeds = reference_files_in("lab-data/winwcp", ".wcp");
  for (const test::WcpRecord& second : {test::WcpRecord{.range_volts = 5},
                                        {.status = "REJECTED"},
                                        {.type = "LEAK"},
                                        {.interval_s = 0.002F}}) {
    seeds.push_back(test::wcp_file(test::kTwoByTwo, {{}, second}));
    seeds.back().append(seeds.size() % 4, '\0');
  }
  return seeds;
}

Texts words() { return {"NR=0\r\n", "NC=3\r\n", "YZ0=5\r\n", "YR0=-1\r\n", "1e308", "REJECTED"}; }

const bool kAdded = add_target({.name = "winwcp",
                                .run = average_in_several_ways,
                                .seeds = seeds,
                                .words = words,
                                .most_bytes = 1 << 15});

}  // namespace
}  // namespace photorig::fuzz
