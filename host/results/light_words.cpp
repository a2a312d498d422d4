#include "host/results/light_words.h"

#include <fmt/format.h>

#include <array>
#include <cmath>

namespace photorig::display {
namespace {

std::string with_true_minus(std::string text) {
  if (text.starts_with('-')) text.replace(0, 1, "−");
  return text;
}

}  // namespace

std::string as_power(double value, int digits) {
  constexpr std::array kRaised = {"⁰", "¹", "²", "³", "⁴", "⁵", "⁶", "⁷", "⁸", "⁹"};
  const std::string plain = fmt::format("{:.{}e}", value, digits - 1);
  const std::size_t e = plain.find('e');
  if (e == std::string::npos) return with_true_minus(plain);
  std::string text = plain.substr(0, e);
  while (text.find('.') != std::string::npos && (text.back() == '0' || text.back() == '.'))
    text.pop_back();
  text = text == "1" ? "10" : with_true_minus(text) + "×10";
  for (const char each : std::to_string(std::stoi(plain.substr(e + 1)))) {
    text += each == '-' ? "⁻" : kRaised.at(static_cast<std::size_t>(each - '0'));
  }
  return text;
}

std::string typeset(double value, int digits) {
  if (value == 0) return "0";
  const std::string plain = fmt::format("{:.{}g}", value, digits);
  const double size = std::abs(value);
  if (size < 1e-4 || size >= 1e7) return as_power(value, digits);
  const bool has_exponent = plain.find('e') != std::string::npos;
  return with_true_minus(has_exponent ? fmt::format("{:.0f}", value) : plain);
}

std::string light_text(double level, double photons_per_cm2_s) {
  if (level <= 0) return "dark";
  if (!std::isnan(photons_per_cm2_s)) return as_power(photons_per_cm2_s, 3) + " photons/cm²/s";
  return typeset(std::round(100 * std::log10(level)) / 100, 4) + " log units";
}

std::string mean_light_text(double level, const Table& table) {
  const Table rows = table.where("mean_level", level);
  return light_text(level, rows.empty() ? NAN : rows.number(0, "mean_photons_per_cm2_s"));
}

}  // namespace photorig::display
