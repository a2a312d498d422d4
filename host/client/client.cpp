#include "host/client/client.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "host/client/reply_parser.h"
#include "host/client/socket_path.h"
#include "protocols/errors.h"

namespace photorig {

Client::Client(const std::filesystem::path& socket)
    : socket_(socket), descriptor_(connect_socket(socket)) {
  if (descriptor_ < 0) {
    throw std::runtime_error(
        fmt::format("no daemon is running at {} ({})", socket.string(), std::strerror(errno)));
  }
}

Client::~Client() { close(descriptor_); }

// A failure shows as the end of the input.
void Client::send_line(const Json& message) const {
  const std::string line = rpc::to_line(message);
  for (std::string_view left = line; !left.empty();) {
    const ssize_t count = send(descriptor_, left.data(), left.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return;
    if (count > 0) left.remove_prefix(static_cast<std::size_t>(count));
  }
}

void Client::notify(std::string_view method) const {
  send_line(rpc::notification(method, Json::object()));
}

Json Client::call(std::string_view method, Json params) {
  ask(method, std::move(params));
  for (;;) {
    if (std::optional<Json> answer = await_answer(-1)) return std::move(*answer);
  }
}

void Client::ask(std::string_view method, Json params) {
  send_line(rpc::request(++last_id_, method, std::move(params)));
}

std::optional<Json> Client::await_answer(int timeout_ms) {
  for (;;) {
    std::optional<Json> message = receive(timeout_ms);
    if (!message) return std::nullopt;
    if (message->contains("method")) {
      notifications_.push_back(std::move(*message));
    } else if (message->contains("error")) {
      const Json& error = (*message)["error"];
      const auto text = error.at("message").get<std::string>();
      if (error.at("code") == rpc::kBadInput) throw InputError(text);
      throw rpc::Error(error.at("code"), text);
    } else {
      return std::optional<Json>(std::in_place, std::move(message->at("result")));
    }
  }
}

std::optional<Json> Client::next_notification(int timeout_ms) {
  if (notifications_.empty()) return receive(timeout_ms);
  std::optional<Json> oldest(std::in_place, std::move(notifications_.front()));
  notifications_.pop_front();
  return oldest;
}

std::optional<Json> Client::receive(int timeout_ms) {
  std::size_t end = 0;
  while ((end = input_.find('\n', searched_)) == std::string::npos) {
    searched_ = input_.size();
    pollfd readable{descriptor_, POLLIN, 0};
    if (poll(&readable, 1, timeout_ms) <= 0) return std::nullopt;
    std::array<char, 1 << 16> chunk;
    const ssize_t count = read(descriptor_, chunk.data(), chunk.size());
    if (count <= 0) throw DaemonGone();
    input_.append(chunk.data(), static_cast<std::size_t>(count));
  }
  std::optional<Json> message(std::in_place, parse_reply(input_.substr(0, end)));
  input_.erase(0, end + 1);
  searched_ = 0;
  return message;
}

}  // namespace photorig
