// A serial line, real or a pseudo-terminal, held by this process alone.
#pragma once

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "drivers/task.h"
#include "protocols/rig/rig.h"

namespace photorig {

// A device failed, or did not answer. The message begins with its role and port.
class DeviceError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// It has been unplugged, and may come back.
class PortGone : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

class SerialPort {
 public:
  // Finds the device's port and opens it raw, 8N1 and without flow control, at its `baud` or else
  // `usual_baud`, and drops what was waiting there. Throws DeviceError.
  SerialPort(EventLoop& loop, const DeviceSpec& device, int usual_baud);
  ~SerialPort();
  SerialPort(const SerialPort&) = delete;
  SerialPort& operator=(const SerialPort&) = delete;

  // Frees the port. Whoever waits for input gets a DeviceError.
  void close();

  // Returns at once; the bytes leave in order.
  void write(std::string_view bytes);
  // Throws DeviceError if the line is gone.
  void check() const;

  // What has come and not been taken. The caller erases what it has used.
  std::string& input();
  // Waits until more has come. False at the deadline. Throws DeviceError if the line is gone.
  Task<bool> wait_for_input(WallTime deadline);
  // Takes the input through the first `ending`, and returns it without that. None at the deadline.
  Task<std::optional<std::string>> read_until(std::string ending, WallTime deadline);
  // Brings the deadline of whoever waits forward, until the next write.
  void give_up_by(WallTime cutoff);

  // "role on port: cause"
  DeviceError error(std::string_view cause) const;

 private:
  struct Line;
  std::shared_ptr<Line> line_;
};

}  // namespace photorig
