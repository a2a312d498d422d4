#include "host/session/markers.h"

#include <fmt/format.h>

#include <charconv>
#include <cmath>

namespace photorig {
namespace {

constexpr std::string_view kKind = "marker_moved";
constexpr std::string_view kOfCondition = "-wave of condition ";
constexpr std::string_view kOnInput = " on ";

// Reads what marker_id() wrote, and returns the rest.
std::string_view read_id(std::string_view text, MarkerMove& move) {
  const std::size_t words = text.find(kOfCondition);
  if (words == text.npos) return {};
  move.marker = text.substr(0, words);
  const char* const end = text.data() + text.size();
  return {std::from_chars(text.data() + words + kOfCondition.size(), end, move.condition).ptr, end};
}

}  // namespace

std::string marker_id(int condition, std::string_view marker) {
  return fmt::format("{}{}{}", marker, kOfCondition, condition);
}

Event marker_event(const MarkerMove& move) {
  return {
      .kind = std::string(kKind),
      .text = fmt::format("{}{}{}", marker_id(move.condition, move.marker), kOnInput, move.input),
      .value = move.time_ms,
      .experiment = move.experiment};
}

std::optional<MarkerMove> marker_move_in(const Event& event) {
  if (event.kind != kKind || !std::isfinite(event.value.value_or(0))) return std::nullopt;
  MarkerMove move{.experiment = event.experiment, .time_ms = event.value};
  const std::string_view rest = read_id(event.text, move);
  if (!rest.starts_with(kOnInput)) return std::nullopt;
  move.input = rest.substr(kOnInput.size());
  return move;
}

MarkerMove marker_move(int experiment, std::string input, std::string_view id, double at_ms) {
  MarkerMove move{.experiment = experiment, .input = std::move(input)};
  read_id(id, move);
  // A pointer tells no more than tenths.
  if (const double tenths = std::round(10 * at_ms); tenths > 0) move.time_ms = tenths / 10;
  return move;
}

}  // namespace photorig
