// The user's moves of an ERG's markers, which a session keeps as events. The latest counts.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "host/session/format.h"

namespace photorig {

inline constexpr std::string_view kAMarker = "a";
inline constexpr std::string_view kBMarker = "b";

struct MarkerMove {
  int experiment = 0;
  int condition = 0;
  std::string input;  // empty for the response, until the move has been checked
  std::string marker;
  std::optional<double> time_ms;  // none puts it back where the program finds the wave
};

Event marker_event(const MarkerMove& move);
// None for any other event.
std::optional<MarkerMove> marker_move_in(const Event& event);

// What a figure calls the marker.
std::string marker_id(int condition, std::string_view marker);
// For a marker that was dragged to `at_ms` in a figure. Ahead of the flash, it goes back.
MarkerMove marker_move(int experiment, std::string input, std::string_view id, double at_ms);

}  // namespace photorig
