#include "host/methods/analysis.h"

#include <algorithm>
#include <cmath>

namespace photorig {

const TableSpec kQualityTable = {
    "quality", {"experiment", "condition", "check", "value", "unit", "verdict", "text"}};

void Analysis::write(TableWriter& writer, const Detail& detail) const {
  constexpr std::size_t kLeadingColumns = 3;
  int number = 0;
  for (const Condition& condition : setup_.conditions) {
    if (detail.latest_only) break;
    std::vector<TableCell> cells = {setup_.number, ++number, setup_.experiment.method->protocol};
    for (const std::string& name : std::span(kConditionsTable.columns).subspan(kLeadingColumns)) {
      if (name == "mean_photons_per_cm2_s") {
        cells.emplace_back(setup_.photons_per_cm2_s(condition.find("mean_level")));
      } else if (name == "amplitude_photons_per_cm2_s") {
        cells.emplace_back(setup_.photons_per_cm2_s(condition.find("amplitude")));
      } else {
        cells.emplace_back(condition.find(name));
      }
    }
    writer.write(kConditionsTable, cells);
  }
  write_results(writer, detail);
  if (detail.latest_only) return;
  for (const Finding& each : findings()) {
    writer.row(kQualityTable,
               {setup_.number, each.condition ? TableCell(*each.condition) : TableCell(),
                each.check, each.value, each.unit, each.verdict_name(), each.text});
  }
}

Outcome Analysis::add_in_haste(const Sweep& sweep) {
  in_haste_ = true;
  return add(sweep);
}

void Analysis::catch_up() {
  in_haste_ = false;
  if (put_off_) std::exchange(put_off_, {})();
}

void Analysis::do_at_leisure(std::function<void()> work) {
  put_off_ = std::move(work);
  if (!in_haste_) catch_up();
}

std::vector<Finding> Analysis::findings() const {
  std::vector<Finding> found = run_checks();
  for (Finding& each : found) {
    if (each.value && !std::isfinite(*each.value)) each.value.reset();
    if (!setup_.raw || each.verdict != Finding::Verdict::kCorrected) continue;
    each.verdict = Finding::Verdict::kWarning;
    each.text = "it is left in these raw results. Export without --raw to have it corrected";
  }
  return found;
}

std::vector<std::string> Analysis::take_warnings() {
  for (const Finding& each : findings()) announce(each);
  return take_early_warnings();
}

void Analysis::announce(const Finding& finding) {
  const std::pair subject(finding.check, finding.condition);
  if (!finding.warns() || std::ranges::count(announced_, subject) > 0) return;
  announced_.push_back(subject);
  warn(finding.spoken());
}

void Analysis::warn(std::string text) {
  if (std::ranges::count(said_, text) > 0) return;
  said_.push_back(text);
  warnings_.push_back(std::move(text));
}

}  // namespace photorig
