#include "host/gui/wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <cmath>
#include <map>

#include "protocols/control/words.h"

namespace photorig::gui {
namespace {

std::string spaced(std::string_view key) {
  std::string words(key);
  std::ranges::replace(words, '_', ' ');
  return words;
}

}  // namespace

std::string capitalised(std::string text) {
  if (!text.empty() && text[0] >= 'a' && text[0] <= 'z') text[0] = static_cast<char>(text[0] - 32);
  return text;
}

std::string Quantity::label() const {
  return unit.empty() ? capitalised(name) : fmt::format("{} ({})", capitalised(name), unit);
}

Quantity quantity_of(std::string_view key) {
  using Ending = std::pair<std::string_view, std::string_view>;
  static constexpr auto kUnits = std::to_array<Ending>({{"_per_cm2_s", "/cm²/s"},
                                                        {"_log_per_min", "log units/min"},
                                                        {"_per_s", "1/s"},
                                                        {"_s", "s"},
                                                        {"_ms", "ms"},
                                                        {"_nm", "nm"},
                                                        {"_hz", "Hz"},
                                                        {"_mv", "mV"},
                                                        {"_na", "nA"},
                                                        {"_mv2", "mV²"},
                                                        {"_na2", "nA²"},
                                                        {"_nc", "nC"},
                                                        {"_deg", "°"},
                                                        {"_log", "log units"}});
  if (key == "mv_per_level_s") return {"sensitivity", "mV/level/s"};
  Quantity quantity{spaced(key), ""};
  for (const auto& [ending, unit] : kUnits) {
    if (!key.ends_with(ending)) continue;
    quantity = {spaced(key.substr(0, key.size() - ending.size())), std::string(unit)};
    break;
  }
  if (quantity.name.starts_with("lambda max")) quantity.name.replace(0, 10, "λmax");
  return quantity;
}

std::string title_of(std::string_view key) {
  std::string words = spaced(key);
  std::ranges::replace(words, '-', ' ');
  return capitalised(words);
}

std::string number_text(double value) {
  if (std::isnan(value)) return {};
  const bool plain = std::abs(value) >= 1000 && std::abs(value) < 1e7;
  return plain ? fmt::format("{:.0f}", value) : fmt::format("{:.4g}", value);
}

std::string measured_text(double value, std::optional<double> se) {
  if (!se || !std::isfinite(*se) || *se <= 0) return number_text(value);
  const int decimals = std::max(0, 1 - static_cast<int>(std::floor(std::log10(*se))));
  if (decimals > 6 || std::abs(value) >= 1e7) return fmt::format("{:.4g} ± {:.2g}", value, *se);
  return fmt::format("{:.{}f} ± {:.{}f}", value, decimals, *se, decimals);
}

std::string clock_text(double seconds) {
  const long whole = std::lround(std::max(seconds, 0.0));
  if (whole < 3600) return fmt::format("{}:{:02}", whole / 60, whole % 60);
  return fmt::format("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60);
}

std::string date_text(const std::string& utc) {
  if (utc.size() < 16 || utc[10] != 'T') return utc;
  return fmt::format("{} {} UTC", utc.substr(0, 10), utc.substr(11, 5));
}

std::string cell_label(const std::string& name) {
  return name.empty() || capitalised(name).starts_with("Cell") ? name : "cell " + name;
}

std::string with_cell(const std::string& text, const std::string& cell) {
  return cell.empty() ? text : text + ", " + cell_label(cell);
}

std::string event_text(const Event& event) {
  const EventKind kind = event_kind(event.kind);
  if (kind == EventKind::kDevice) return {};
  if (kind == EventKind::kExperimentStarted) {
    return fmt::format("Experiment {} began: {}", event.experiment, event.text);
  }
  if (kind == EventKind::kExperimentFinished) {
    return fmt::format("Experiment {}: {}", event.experiment, event.text);
  }
  if (kind == EventKind::kManual && event.text == "shutter" && event.value) {
    return *event.value != 0 ? "By hand: shutter open" : "By hand: shutter shut";
  }
  if (kind == EventKind::kManual && event.value) {
    const std::string value = number_text(*event.value);
    if (event.text == "flash") return "By hand: LED flash, level " + value;
    if (event.text == "light") return "By hand: steady LED, level " + value;
    if (event.text == "current") return fmt::format("By hand: current, {} nA", value);
    if (event.text.starts_with("axis ")) {
      return fmt::format("By hand: {} to {}°", event.text.substr(5), value);
    }
    if (event.text == "lamp_flash") return fmt::format("By hand: lamp flash, {} ms", value);
  }
  if (kind == EventKind::kReconnected && event.value) {
    return fmt::format("Reconnected after a break of {:.1f} s", *event.value);
  }
  std::string text = kind == EventKind::kManual ? "By hand" : title_of(event.kind);
  if (!event.text.empty()) text += ": " + event.text;
  if (event.value) text += " " + number_text(*event.value);
  return text;
}

}  // namespace photorig::gui
