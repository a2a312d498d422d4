#include "host/cli/result_view.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "host/cli/text_plot.h"
#include "host/numerics/moments.h"
#include "host/quality/summary.h"

namespace photorig {
namespace {

const Json& table_of(const Json& results, const char* name) {
  static const Json none = Json::array();
  return results.at("tables").contains(name) ? results["tables"][name] : none;
}

double number(const Json& row, const char* column) { return row.at(column).get<double>(); }
std::string word(const Json& row, const char* column) { return row.at(column).get<std::string>(); }

// A dash for what was not measured.
std::string cell(const Json& row, const char* column, std::string_view format) {
  return row.at(column).is_null() ? "-" : fmt::format(fmt::runtime(format), number(row, column));
}

// A bound is shown as one, in the value's place.
std::string log_value(const Json& row) {
  if (row.at("log_bound").is_null()) return cell(row, "log_sensitivity", "{:.3f}");
  return cell(row, "log_bound", row["status"] == "not_reached" ? "< {:.3f}" : "> {:.3f}");
}

std::string peak_line(const Json& step) {
  std::string state = word(step, "state");
  std::ranges::replace(state, '_', ' ');
  const std::string peak = step.at("lambda_max_nm").is_null()
                               ? "not known yet"
                               : fmt::format("{:.1f} +/- {:.2g} nm", number(step, "lambda_max_nm"),
                                             number(step, "lambda_max_se_nm"));
  return fmt::format("peak after ramp {}: {} ({})\n", number(step, "ramps"), peak, state);
}

// What follows the curves: a search's peak, and the drift that was taken out of them.
std::string spectral_notes(const Json& results) {
  const Json& steps = table_of(results, "peak_search");
  const Json& readings = table_of(results, "spectral_readings");
  std::string text = steps.empty() ? "" : peak_line(steps.back());
  if (!readings.empty() && !readings.back().at("drift_log").is_null()) {
    text += cell(readings.back(), "drift_log", "corrected for a drift of {:+.3f} log units\n");
  }
  return text;
}

std::string spectral_text(const Json& results, TextPlot& plot) {
  plot = {"wavelength (nm)", "log sensitivity"};
  std::map<double, std::string> rows;
  std::string criteria = fmt::format("{:>6}", "");
  std::string header = fmt::format("{:>6}", "nm");
  std::map<double, std::size_t> columns;
  // A daemon of the first release has none.
  const Json& best = table_of(results, "sensitivity");
  for (const Json& row : table_of(results, "spectral")) {
    const std::string label = fmt::format("criterion {:g}", number(row, "criterion"));
    if (columns.emplace(number(row, "criterion"), columns.size()).second) {
      criteria += fmt::format("{:>23}", label);
      header += fmt::format("{:>13}{:>7}{:>3}", "log s", "sd", "n");
    }
    const bool fault = row["status"] != "ok" && row["log_bound"].is_null();
    rows[number(row, "wavelength_nm")] +=
        fault ? fmt::format("{:>23}", word(row, "status"))
              : fmt::format("{:>13}{:>7}{:>3}", log_value(row), cell(row, "sd", "{:.3f}"),
                            number(row, "n"));
    if (row["status"] == "ok" && best.empty()) {
      plot.add(label, number(row, "wavelength_nm"), number(row, "log_sensitivity"));
    }
  }
  if (!best.empty()) {
    criteria += fmt::format("{:>20}", "best curve");
    header += fmt::format("{:>13}{:>7}", "log s", "se");
  }
  for (const Json& row : best) {
    const double wavelength_nm = number(row, "wavelength_nm");
    rows[wavelength_nm] += fmt::format("{:>13}{:>7}", log_value(row), cell(row, "se", "{:.3f}"));
    if (row["status"] == "ok")
      plot.add("best curve", wavelength_nm, number(row, "log_sensitivity"));
  }
  std::string text = fmt::format("{}\n{}\n", criteria, header);
  for (const auto& [wavelength_nm, cells] : rows)
    text += fmt::format("{:>6g}{}\n", wavelength_nm, cells);
  return text;
}

std::string bode_text(const Json& results, TextPlot& plot) {
  constexpr const char* kRow = "{:>10}{:>10}{:>16}{:>10}{:>14}{:>8}{:>7}\n";
  const Json& rows = table_of(results, "bode");
  const std::string gain = fmt::format("gain ({})", word(rows.front(), "unit"));
  plot = {"frequency (Hz)", gain, true, true};
  std::string text = fmt::format(kRow, "level", "Hz", gain, "se", "phase (deg)", "se", "n");
  for (const Json& row : rows) {
    text += fmt::format(kRow, cell(row, "mean_level", "{:g}"), cell(row, "frequency_hz", "{:.4g}"),
                        cell(row, "gain", "{:#.4g}"), cell(row, "gain_se", "{:.2g}"),
                        cell(row, "phase_deg", "{:.1f}"), cell(row, "phase_se_deg", "{:.2f}"),
                        number(row, "n"));
    if (row["gain"].is_null()) continue;
    plot.add(cell(row, "mean_level", "level {:g}"), number(row, "frequency_hz"),
             number(row, "gain"));
  }
  return text;
}

std::string averages_text(const Json& results, TextPlot& plot) {
  constexpr const char* kRow = "{:>10}{:>11}{:>7}{:>16}{:>13}{:>10}\n";
  const Json& averages = table_of(results, "averages");
  const std::string unit = word(averages.front(), "unit");
  plot = {"time from onset (s)", fmt::format("mean response ({})", unit)};
  std::string text =
      fmt::format(kRow, "level", "amplitude", "n", fmt::format("baseline ({})", unit),
                  fmt::format("peak ({})", unit), "at (ms)");
  for (const Json& condition : table_of(results, "conditions")) {
    if (!condition["blank_of"].is_null()) continue;
    const std::string label = fmt::format("{:+g} on {:g}", number(condition, "amplitude"),
                                          number(condition, "mean_level"));
    Moments baseline;
    const Json* peak = nullptr;
    const auto size = [&](const Json& row) { return number(row, "mean") - baseline.mean; };
    for (const Json& row : averages) {
      if (row["condition"] != condition["condition"]) continue;
      plot.add(label, number(row, "time_s"), number(row, "mean"));
      if (number(row, "time_s") < 0 || baseline.n == 0) baseline.add(number(row, "mean"));
      if (number(row, "time_s") < 0) continue;
      if (peak == nullptr || std::abs(size(row)) > std::abs(size(*peak))) peak = &row;
    }
    if (peak == nullptr) continue;
    text += fmt::format(kRow, cell(condition, "mean_level", "{:g}"),
                        cell(condition, "amplitude", "{:+g}"), number(*peak, "n"),
                        fmt::format("{:.2f}", baseline.mean), fmt::format("{:+.3g}", size(*peak)),
                        fmt::format("{:.0f}", 1000 * number(*peak, "time_s")));
  }
  return text;
}

std::string checks_text(const Json& results) {
  std::vector<CheckRow> rows;
  for (const Json& row : table_of(results, "quality")) {
    CheckRow& check = rows.emplace_back(CheckRow{word(row, "check"), word(row, "verdict")});
    if (row.at("value").is_number()) check.value = number(row, "value");
    if (row.at("unit").is_string()) check.unit = word(row, "unit");
  }
  return rows.empty() ? "" : checks_line(rows) + "\n";
}

constexpr const char* kReadingRow = "{:>6}{:>11}{:>9}{:>8}{:>13}{:>9}  {}\n";

}  // namespace

std::string reading_header() {
  return fmt::format(kReadingRow, "nm", "criterion", "density", "k", "s = 1/(k x)", "log s",
                     "status");
}

std::string reading_lines(const Json& result) {
  std::string text;
  for (const Json& row : table_of(result, "spectral_readings")) {
    text +=
        fmt::format(kReadingRow, cell(row, "wavelength_nm", "{:g}"), cell(row, "criterion", "{:g}"),
                    cell(row, "density", "{:.3f}"), cell(row, "k", "{:#.3g}"),
                    cell(row, "sensitivity", "{:#.4g}"), log_value(row), word(row, "status"));
  }
  for (const Json& step : table_of(result, "peak_search")) text += peak_line(step);
  return text;
}

std::string result_text(const Json& results, bool with_plot) {
  TextPlot plot;
  std::string text = "no sweep gave a result\n";
  if (!table_of(results, "spectral").empty()) {
    text = spectral_text(results, plot) + spectral_notes(results);
  } else if (results["protocol"] == "pulse" && !table_of(results, "bode").empty()) {
    text = "\n" + bode_text(results, plot);
    text.insert(0, averages_text(results, plot));
  } else if (!table_of(results, "bode").empty()) {
    text = bode_text(results, plot);
  } else if (!table_of(results, "averages").empty()) {
    text = averages_text(results, plot);
  }
  text += checks_text(results);
  return with_plot ? text + plot.draw() : text;
}

}  // namespace photorig
