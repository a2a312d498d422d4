// The daemon's messages as the lines that go over its socket, and back.
#pragma once

#include <optional>
#include <string>

#include "protocols/control/messages.h"
#include "protocols/control/rpc_error.h"

namespace photorig::message {

// Without its line break.
void append_notification(std::string& text, const Notification& notification);

// A line from the daemon, of which only the start has been read. All may throw Malformed.
class Received {
 public:
  Received() = default;
  explicit Received(std::string line);

  const std::string& line() const { return line_; }
  bool is_notification() const { return !method_.empty(); }
  Notification notification() const;
  // Of an answer.
  const std::optional<rpc::Error>& error() const { return error_; }
  // A Status, Session, Results or Checked. What the daemon left out keeps its default.
  template <class Result>
  Result result() const;
  // As the daemon gave it, whatever its release.
  std::string result_json() const;

 private:
  std::string line_;
  std::string method_;
  std::optional<rpc::Error> error_;
};

}  // namespace photorig::message
