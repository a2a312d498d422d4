#include "host/results/wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cmath>

namespace photorig::display {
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
                                                        {"_mohm", "MΩ"},
                                                        {"_pf", "pF"},
                                                        {"_deg", "°"},
                                                        {"_log", "log units"}});
  if (key == "mv_per_level_s") return {"sensitivity", "mV/level/s"};
  if (constexpr std::string_view kRate = "bits_per_s"; key.starts_with(kRate))
    return {"information rate" + spaced(key.substr(kRate.size())), "bits/s"};
  Quantity quantity{spaced(key), ""};
  for (const auto& [ending, unit] : kUnits) {
    if (!key.ends_with(ending)) continue;
    quantity = {spaced(key.substr(0, key.size() - ending.size())), std::string(unit)};
    // In gain_at_1_hz, the unit is that of the 1.
    const std::size_t at = quantity.name.rfind(" at ");
    if (at != std::string::npos &&
        quantity.name.find_first_not_of("0123456789 ", at + 4) == std::string::npos) {
      quantity = {quantity.name + " " + quantity.unit, ""};
    }
    break;
  }
  if (quantity.name == "ps" || quantity.name.starts_with("ps ")) quantity.name.replace(0, 2, "PS");
  if (quantity.name == "v max") quantity.name = "Vmax";
  if (quantity.name == "phi max") quantity.name = "φmax";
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

std::string or_dash(double value, std::string_view format) {
  return std::isnan(value) ? "-" : fmt::format(fmt::runtime(format), value);
}

}  // namespace photorig::display
