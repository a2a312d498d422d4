#include "tests/science/verdict.h"

#include "tests/support/catch.h"

namespace photorig::test {
namespace {

using Misses = std::vector<std::string>;

// Estimates of 0 with an error of 1, of which `off` are at `far` and the others at +-`near`.
TallySummary cells(int count, double near, int off = 0, double far = 0, bool warned = false) {
  Findings findings;
  for (int i = 0; i < count; ++i) {
    findings.run(warned);
    findings.estimate("x", (i % 2 == 0 ? 1 : -1) * (i < off ? far : near), 1, 1.96, 0, false);
  }
  return summarise(findings.tallies.at("x"));
}

TEST_CASE("a full study fails if under 90% or over 99% of its typical intervals hold") {
  const Demands typical{.untidiness = Untidiness::kTypical, .full = true};
  CHECK(misses_of(cells(200, 1, 20, 2.5), typical).empty());
  CHECK(misses_of(cells(200, 1, 2, 2.5), typical).empty());
  CHECK(misses_of(cells(200, 1, 21, 2.5, true), typical) == Misses{"too few intervals hold"});
  CHECK(misses_of(cells(200, 1, 1, 2.5), typical) == Misses{"the intervals are too wide"});
}

TEST_CASE("a small study fails if no interval holds, or if all lean one way") {
  CHECK(misses_of(cells(3, 1), {}).empty());
  CHECK(misses_of(cells(3, 2.5), {}) == Misses{"too few intervals hold"});
  CHECK(misses_of(cells(2, 1), {}) == Misses{"too few cells to tell"});
  Findings leaning;
  leaning.run(false);
  for (int i = 0; i < 10; ++i) leaning.estimate("x", -10.18, 0.1, 0.196, -10);
  CHECK(misses_of(summarise(leaning.tallies.at("x")), {}) == Misses{"it is biased"});
}

TEST_CASE("a hard or broken cell's result may be off only with a warning") {
  const Demands demands = GENERATE(Demands{.untidiness = Untidiness::kHard, .full = true},
                                   Demands{.kind = CellKind::kBroken, .full = true});
  CHECK(misses_of(cells(100, 1, 5, 4), demands).empty());
  CHECK(misses_of(cells(100, 1, 6, 4), demands) == Misses{"too many are silent and off"});
  CHECK(misses_of(cells(100, 1, 100, 4, true), demands).empty());
}

TEST_CASE("a study fails if it warns of sound cells, or refuses typical ones") {
  Findings findings;
  for (int i = 0; i < 94; ++i) findings.run(i < 6);
  CHECK(misses_of(findings, {.full = true}) == Misses{"too many sound runs are warned"});
  const Demands typical{.untidiness = Untidiness::kTypical, .full = true};
  CHECK(misses_of(findings, typical).empty());
  for (int i = 0; i < 6; ++i) findings.refusal();
  CHECK(misses_of(findings, typical) == Misses{"too many give no number"});
}

}  // namespace
}  // namespace photorig::test
