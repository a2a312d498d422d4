#include "drivers/instruments/connection.h"

#include <fmt/format.h>

#include <cmath>

#include "drivers/discovery.h"

namespace photorig {

SerialPort& Connection::port() {
  if (!port_) throw error("it is not connected");
  return *port_;
}

Task<std::optional<std::string>> Connection::read_line(WallTime deadline) {
  // A device that talks without end must not outlast the deadline.
  while (WallClock::now() < deadline || port().input().find('\n') != std::string::npos) {
    const std::optional<std::string> line = co_await port().read_until("\n", deadline);
    if (!line) break;
    if (const std::string_view text = trimmed(*line); !text.empty()) co_return std::string(text);
  }
  co_return std::nullopt;
}

void Connection::warn(std::string_view text) {
  warnings_.push_back(fmt::format("{}: {}", device_.role, text));
}

DeviceError Connection::error(std::string_view cause) const {
  if (port_) return port_->error(cause);
  return DeviceError(fmt::format("{}: {}", device_label(device_), cause));
}

DeviceError Connection::silence(std::string_view question) const {
  return error(fmt::format(
      "no answer to {}. Check its power and cable, that this is its port, and that it is set to {} "
      "baud",
      question, device_.baud.value_or(usual_baud_)));
}

DeviceError Connection::wrong_device(std::string_view expected, std::string_view said) const {
  return error(fmt::format(
      "this is the wrong device: expected {}, but it says {:?}. `photorig devices` lists the ports",
      expected, said.substr(0, 80)));
}

int filter_index(const Connection& connection, double wavelength_nm) {
  constexpr double kSameFilterNm = 0.5;
  const std::vector<double>& filters_nm = connection.device().wavelengths_nm;
  for (std::size_t i = 0; i < filters_nm.size(); ++i) {
    if (filters_nm[i] > 0 && std::abs(filters_nm[i] - wavelength_nm) <= kSameFilterNm) {
      return static_cast<int>(i);
    }
  }
  throw connection.error(fmt::format("it has no filter for {} nm; {}.wavelengths_nm is [{}]",
                                     wavelength_nm, connection.device().role,
                                     fmt::join(filters_nm, ", ")));
}

}  // namespace photorig
