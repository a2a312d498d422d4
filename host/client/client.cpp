#include "host/client/client.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>

#include "host/client/socket_path.h"
#include "protocols/errors.h"

namespace photorig {

DaemonClient::DaemonClient(const std::filesystem::path& socket)
    : socket_(socket), descriptor_(connect_socket(socket)) {
  if (descriptor_ < 0) {
    throw std::runtime_error(
        fmt::format("no daemon is running at {} ({})", socket.string(), std::strerror(errno)));
  }
}

DaemonClient::~DaemonClient() { close(descriptor_); }

void DaemonClient::send_line(std::string_view line) const {
  for (std::string_view left = line; !left.empty();) {
    const ssize_t count = send(descriptor_, left.data(), left.size(), MSG_NOSIGNAL);
    if (count < 0 && errno != EINTR) return;
    if (count > 0) left.remove_prefix(static_cast<std::size_t>(count));
  }
}

message::Received DaemonClient::call(const Call& request) {
  ask(request);
  for (;;) {
    if (std::optional<message::Received> answer = await_answer(-1)) return std::move(*answer);
  }
}

std::optional<message::Received> DaemonClient::await_answer(int timeout_ms) {
  for (;;) {
    std::optional<message::Received> received = receive(timeout_ms);
    if (!received) return std::nullopt;
    if (const std::optional<rpc::Error>& error = received->error()) {
      if (error->code == rpc::kBadInput) throw InputError(error->what());
      throw rpc::Error(*error);
    }
    if (!received->is_notification()) return received;
    notifications_.push_back(std::move(*received));
  }
}

std::optional<message::Received> DaemonClient::next_notification(int timeout_ms) {
  if (notifications_.empty()) return receive(timeout_ms);
  message::Received oldest = std::move(notifications_.front());
  notifications_.pop_front();
  return oldest;
}

std::optional<message::Received> DaemonClient::receive(int timeout_ms) {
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
  std::string line = input_.substr(0, end);
  input_.erase(0, end + 1);
  searched_ = 0;
  return message::Received(std::move(line));
}

}  // namespace photorig
