#include "host/session/format.h"

#include <fmt/chrono.h>

#include <ctime>

namespace photorig {

std::string utc_text(UtcTime time) {
  const auto whole = std::chrono::floor<std::chrono::seconds>(time);
  return fmt::format("{:%Y-%m-%dT%H:%M:%S}.{:03}Z", fmt::gmtime(whole.time_since_epoch().count()),
                     (time - whole).count());
}

std::optional<UtcTime> parse_utc(const std::string& text) {
  std::tm parts{};
  const char* rest = strptime(text.c_str(), "%Y-%m-%dT%H:%M:%S", &parts);
  if (rest == nullptr) return std::nullopt;
  int milliseconds = 0;
  if (*rest == '.') ++rest;
  for (int weight = 100; weight > 0 && *rest >= '0' && *rest <= '9'; weight /= 10) {
    milliseconds += weight * (*rest++ - '0');
  }
  return UtcTime(std::chrono::seconds(timegm(&parts)) + std::chrono::milliseconds(milliseconds));
}

std::string utc_now() {
  return utc_text(std::chrono::floor<std::chrono::milliseconds>(std::chrono::system_clock::now()));
}

}  // namespace photorig
