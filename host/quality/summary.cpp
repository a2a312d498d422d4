#include "host/quality/summary.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

namespace photorig {
namespace {

// The worst comes first.
constexpr std::array kHeadings = {"failed", "corrected for", "passed", "could not test"};
constexpr std::size_t kCorrected = 1;

std::size_t heading_of(const CheckRow& row) {
  if (row.verdict == "warning") return 0;
  if (row.verdict == "corrected") return kCorrected;
  // The phase is followed, and not measured.
  return row.value || row.check == "phase_turn" ? 2 : 3;
}

bool tells_more(const CheckRow& a, const CheckRow& b) {
  if (heading_of(a) != heading_of(b)) return heading_of(a) < heading_of(b);
  return std::abs(a.value.value_or(0)) > std::abs(b.value.value_or(0));
}

}  // namespace

std::string checks_line(std::span<const CheckRow> rows) {
  std::vector<CheckRow> worst;
  for (const CheckRow& row : rows) {
    const auto same = std::ranges::find(worst, row.check, &CheckRow::check);
    if (same == worst.end()) {
      worst.push_back(row);
    } else if (tells_more(row, *same)) {
      *same = row;
    }
  }
  std::array<std::vector<std::string>, kHeadings.size()> names;
  for (const CheckRow& row : worst) {
    const std::size_t heading = heading_of(row);
    const bool sized = heading == kCorrected && row.value && !row.unit.empty();
    names.at(heading).push_back(
        sized ? fmt::format("{} ({:.2g} {})", row.check, *row.value, row.unit) : row.check);
  }
  std::string line;
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (names.at(i).empty()) continue;
    line += fmt::format("{} {} {}", line.empty() ? "Checks:" : ";", kHeadings.at(i),
                        fmt::join(names.at(i), ", "));
  }
  return line.empty() ? line : line + ".";
}

}  // namespace photorig
