#include "host/methods/shared/flashes/axis_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "protocols/errors.h"

namespace photorig {
namespace {

using Kind = TunedSetting::Kind;

constexpr std::size_t kFewestAngles = 6;
constexpr std::size_t kMostAngles = 40;

const TableSpec kTuningTable = {"tuning", {"experiment", "quantity", "value", "se", "text"}};
const TableSpec kTuningCurveTable = {"tuning_curve", {"experiment", "degrees", "sensitivity"}};

}  // namespace

TableSpec axis_table(std::string name, const std::string& axis) {
  return {std::move(name),
          {"experiment", "condition", axis + "_deg", "response", "unit", "sensitivity", "se", "n",
           "status", "bound"}};
}

double AxisAnalysis::place_of(const RecordedFlash& flash) const {
  const auto found = flash.axes.find(axis_);
  return found == flash.axes.end() ? 0 : found->second;
}

FlashAnalysis::Precision AxisAnalysis::precision() const {
  const AxisFit found = fit();
  return {found.relative_se, found.own_relative_se};
}

void AxisAnalysis::write_tests(TableWriter& writer, const Detail& detail) const {
  double peak = 1;
  try {
    const AxisFit found = fit();
    peak = found.peak;
    write_fit(writer, found.result, detail);
  } catch (const InputError& error) {
    writer.row(kTuningTable, {setup().number, "note", {}, {}, error.what()});
  }
  const TunedSetting best = std::ranges::max(tuning().settings(), {}, &TunedSetting::sensitivity);
  for (const TunedSetting& each : tuning().settings()) {
    double variance = each.own_se * each.own_se;
    for (std::size_t k = 0; best.sensitivity > 0 && k < each.curve_shifts.size(); ++k) {
      variance += std::pow(
          each.curve_shifts[k] - each.sensitivity / best.sensitivity * best.curve_shifts[k], 2);
    }
    const bool value = each.kind == Kind::kValue;
    const bool saturated = each.kind == Kind::kSaturated;
    writer.row(table_, {setup().number, static_cast<int>(each.setting), each.place,
                        each.sizes.n > 0 ? TableCell(record().shape()->sign * each.sizes.mean)
                                         : TableCell(),
                        setup().apparatus.rig.response.unit,
                        value ? TableCell(each.sensitivity / peak) : TableCell(),
                        value ? TableCell(std::sqrt(variance) / peak) : TableCell(), each.sizes.n,
                        value ? "ok" : (saturated ? "too_sensitive" : "opposite"),
                        saturated ? TableCell(each.sensitivity / peak) : TableCell()});
  }
}

void AxisAnalysis::write_fit(TableWriter& writer, const FitResult& result,
                             const Detail& detail) const {
  for (const Estimate& each : result.estimates)
    writer.row(kTuningTable, {setup().number, each.key(), each.value, each.se, {}});
  for (const auto& [name, text] : result.labels) {
    if (name.starts_with("note")) writer.row(kTuningTable, {setup().number, name, {}, {}, text});
  }
  if (detail.latest_only) return;
  for (const std::vector<double>& row :
       std::ranges::find(result.tables, "curve", &FitTable::name)->rows)
    writer.row(kTuningCurveTable, {setup().number, row[0], row[1]});
}

std::vector<std::string> AxisAnalysis::take_warnings() {
  try {
    if (has_tuning()) {
      for (const std::string& text : fit().result.warnings) warn(text);
    }
  } catch (const InputError& error) {
    warn(error.what());
  }
  return FlashAnalysis::take_warnings();
}

FitResult fit_axis_session(AnalysedSession& session, const std::vector<int>& experiments,
                           const std::string& protocol, const FitOptions& options) {
  if (!options.empty())
    throw InputError(fmt::format("{} is for tables, not sessions", options.begin()->first));
  std::string note;
  const std::unique_ptr<Analysis> analysis = latest_tested(session, experiments, protocol, note);
  const auto& axis = dynamic_cast<const AxisAnalysis&>(*analysis);
  FitResult result = axis.fit().result;
  result.estimates.push_back(
      {"curve_from_experiment", "", static_cast<double>(axis.curve().experiment)});
  if (!note.empty()) result.labels["note_experiment"] = note;
  return result;
}

void check_angles(const Settings& settings) {
  check_flash_keys(settings);
  if (!settings.has("angles_deg")) return;
  const std::vector<double> angles = settings.numbers("angles_deg");
  if (std::set(angles.begin(), angles.end()).size() >= kFewestAngles &&
      angles.size() <= kMostAngles)
    return;
  settings.refuse({"angles_deg"}, fmt::format("angles_deg needs from {} to {} different angles",
                                              kFewestAngles, kMostAngles));
}

}  // namespace photorig
