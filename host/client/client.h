// A blocking client of the daemon.
#pragma once

#include <deque>
#include <filesystem>
#include <optional>
#include <string>

#include "protocols/control/calls.h"
#include "protocols/control/message_lines.h"

namespace photorig {

class DaemonGone : public std::runtime_error {
 public:
  DaemonGone() : std::runtime_error("the daemon has gone away") {}
};

class DaemonClient {
 public:
  explicit DaemonClient(const std::filesystem::path& socket);
  ~DaemonClient();
  DaemonClient(const DaemonClient&) = delete;
  DaemonClient& operator=(const DaemonClient&) = delete;

  const std::filesystem::path& socket() const { return socket_; }

  // The answer. Throws InputError if the daemon blames the input, and rpc::Error otherwise.
  message::Received call(const Call& request);
  message::Status status() { return call(Verb::kStatus).result<message::Status>(); }
  // The same in two steps. There is no answer if the daemon stays silent for `timeout_ms`.
  void ask(const Call& request) { send_line(request.line(++last_id_)); }
  std::optional<message::Received> await_answer(int timeout_ms);
  // Does not wait for the answer, nor mind a daemon that has gone.
  void notify(const Call& request) const { send_line(request.line(std::nullopt)); }
  // None after `timeout_ms`, or when a signal comes. Throws DaemonGone after the last one.
  std::optional<message::Received> next_notification(int timeout_ms);

  // A failure shows as the end of the input.
  void send_line(std::string_view line) const;

 private:
  std::optional<message::Received> receive(int timeout_ms);

  std::filesystem::path socket_;
  int descriptor_;
  int last_id_ = 0;
  std::string input_;
  std::size_t searched_ = 0;
  std::deque<message::Received> notifications_;
};

}  // namespace photorig
