// A client that speaks plain JSON, as a script does. So tests see the keys on the socket, whatever
// the messages' structs make of them.
#pragma once

#include "host/client/client.h"
#include "protocols/control/rpc.h"

namespace photorig::test {

class Client {
 public:
  explicit Client(const std::filesystem::path& socket) : line_(socket) {}

  Json call(std::string_view method, const Json& params = Json::object()) {
    ask(method, params);
    for (;;) {
      if (std::optional<Json> answer = await_answer(-1)) return std::move(*answer);
    }
  }
  void ask(std::string_view method, const Json& params = Json::object()) {
    line_.send_line(rpc::to_line(
        {{"jsonrpc", "2.0"}, {"id", ++last_id_}, {"method", method}, {"params", params}}));
  }
  std::optional<Json> await_answer(int timeout_ms) {
    const std::optional<message::Received> answer = line_.await_answer(timeout_ms);
    if (!answer) return std::nullopt;
    return std::optional<Json>(std::in_place, std::move(rpc::parse_text(answer->line())["result"]));
  }
  void notify(std::string_view method) const {
    line_.send_line(rpc::to_line({{"jsonrpc", "2.0"}, {"method", method}}));
  }
  std::optional<Json> next_notification(int timeout_ms) {
    const std::optional<message::Received> next = line_.next_notification(timeout_ms);
    if (!next) return std::nullopt;
    return std::optional<Json>(std::in_place, rpc::parse_text(next->line()));
  }

 private:
  DaemonClient line_;
  int last_id_ = 0;
};

}  // namespace photorig::test
