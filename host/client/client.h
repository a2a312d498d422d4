// A blocking client of the daemon.
#pragma once

#include <deque>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "protocols/control/rpc.h"

namespace photorig {

class DaemonGone : public std::runtime_error {
 public:
  DaemonGone() : std::runtime_error("the daemon has gone away") {}
};

class Client {
 public:
  explicit Client(const std::filesystem::path& socket);
  ~Client();
  Client(const Client&) = delete;
  Client& operator=(const Client&) = delete;

  const std::filesystem::path& socket() const { return socket_; }

  // The result. Throws InputError if the daemon blames the input, and rpc::Error otherwise.
  Json call(std::string_view method, Json params = Json::object());
  // The same in two steps. There is no answer if the daemon stays silent for `timeout_ms`.
  void ask(std::string_view method, Json params = Json::object());
  std::optional<Json> await_answer(int timeout_ms);
  // Does not wait for the answer, nor mind a daemon that has gone.
  void notify(std::string_view method) const;
  // None after `timeout_ms`, or when a signal comes. Throws DaemonGone after the last one.
  std::optional<Json> next_notification(int timeout_ms);

 private:
  void send_line(const Json& message) const;
  std::optional<Json> receive(int timeout_ms);

  std::filesystem::path socket_;
  int descriptor_;
  int last_id_ = 0;
  std::string input_;
  std::size_t searched_ = 0;
  std::deque<Json> notifications_;
};

}  // namespace photorig
