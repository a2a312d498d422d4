#include "host/results/ticks.h"

#include <algorithm>
#include <cmath>

#include "host/results/light_words.h"

namespace photorig::display {
namespace {

// Where there is no room for more, the outermost two are the least likely to touch.
std::vector<double> outermost(const std::vector<double>& ticks) {
  return {ticks.front(), ticks.back()};
}

std::vector<double> multiples_of(double step, Span shown) {
  std::vector<double> ticks;
  const double first = std::ceil(shown.from / step - 1e-9);
  for (int i = 0; i < 1000 && (first + i) * step <= shown.to + 1e-9 * step; ++i) {
    ticks.push_back(std::clamp((first + i) * step, shown.from, shown.to));
  }
  return ticks;
}

std::vector<double> even_ticks(Span shown, double room) {
  const double least = 0.75 * shown.size() / room;
  const double decade = std::pow(10, std::floor(std::log10(least)));
  std::vector<double> ticks;
  for (const double multiple : {10.0, 5.0, 2.0, 1.0, 0.5}) {
    const bool crowded = multiple * decade < least;
    if (crowded && ticks.size() >= 2) break;
    ticks = multiples_of(multiple * decade, shown);
    if (crowded && ticks.size() >= 2) return outermost(ticks);
  }
  return ticks;
}

std::vector<double> in_each_decade(Span shown, const std::vector<double>& multiples, int stride) {
  std::vector<double> ticks;
  for (auto power = static_cast<int>(std::floor(std::log10(shown.from)));
       power <= std::log10(shown.to); power += stride) {
    for (const double multiple : multiples) {
      const double tick = multiple * std::pow(10.0, power);
      if (tick >= shown.from && tick <= shown.to) ticks.push_back(tick);
    }
  }
  return ticks;
}

std::vector<double> log_ticks(Span shown, double room) {
  const std::vector<std::vector<double>> finer = {{1}, {1, 2, 5}, {1, 2, 3, 4, 5, 6, 7, 8, 9}};
  const double decades = std::log10(shown.to / shown.from);
  const bool roomy = (decades < 2 ? 1.5 : 2) * decades < room;
  std::vector<double> ticks =
      in_each_decade(shown, finer[roomy ? 1 : 0], static_cast<int>(decades / (1.5 * room)) + 1);
  for (const std::vector<double>& multiples : finer) {
    if (ticks.size() >= 2) break;
    ticks = in_each_decade(shown, multiples, 1);
    if (ticks.size() > 2) ticks = outermost(ticks);
  }
  return ticks;
}

}  // namespace

std::vector<double> ticks_in(Span shown, bool log, double room) {
  if (!(shown.size() > 0) || !std::isfinite(shown.size())) return {};
  const bool by_decades = log && shown.from > 0 && shown.to > 4 * shown.from;
  const std::vector<double> ticks =
      (by_decades ? log_ticks : even_ticks)(shown, std::max(room, 2.0));
  return room < 1.3 && ticks.size() > 2 ? outermost(ticks) : ticks;
}

std::vector<std::string> tick_texts(const std::vector<double>& ticks, bool log) {
  const bool powers = log && !ticks.empty() && (ticks.front() < 1e-3 || ticks.back() >= 1e5);
  std::vector<std::string> texts;
  texts.reserve(ticks.size());
  for (const double tick : ticks) texts.push_back(powers ? as_power(tick, 10) : typeset(tick, 10));
  return texts;
}

}  // namespace photorig::display
