#include "host/quality/summary.h"

#include "tests/support/catch.h"

namespace photorig::test {

TEST_CASE("a result's line gives each check once, with its worst verdict and largest correction") {
  const std::vector<CheckRow> rows = {{"hum", "ok", 0.001, "mV rms"},
                                      {"drift", "corrected", 0.3, "mV/min"},
                                      {"drift", "corrected", -1.2, "mV/min"},
                                      {"drift", "ok", 7, "mV/min"},
                                      {"pick_up", "ok", std::nullopt, "mV"},
                                      {"cut_short", "ok", 0.01, "of the peak"},
                                      {"cut_short", "warning", 0.4, "of the peak"}};
  CHECK(checks_line(rows) ==
        "Checks: failed cut_short; corrected for drift (-1.2 mV/min); passed hum; could not test "
        "pick_up.");
  CHECK(checks_line({}).empty());
}

}  // namespace photorig::test
