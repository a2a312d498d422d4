#include "host/daemon/server.h"

#include <fmt/format.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <boost/asio/io_context.hpp>
#include <boost/asio/local/stream_protocol.hpp>
#include <boost/asio/read_until.hpp>
#include <boost/asio/redirect_error.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/use_awaitable.hpp>
#include <boost/asio/write.hpp>
#include <deque>

#include "host/client/private_path.h"
#include "host/client/socket_path.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

namespace asio = boost::asio;
using Unix = asio::local::stream_protocol;
using boost::system::error_code;
using namespace std::chrono_literals;

constexpr std::size_t kMaxUnsentBytes = std::size_t{32} << 20;
constexpr std::size_t kLinesAWrite = 64;
constexpr std::size_t kMaxClients = 64;
// Beyond those, this many at a time get a moment to ask for darkness.
constexpr std::size_t kMaxLatecomers = 16;
constexpr auto kLatecomersTime = 500ms;

class Peer final : public ClientLink, public std::enable_shared_from_this<Peer> {
 public:
  Peer(EventLoop& loop, std::shared_ptr<ClientTally> tally)
      : ClientLink(std::move(tally)), socket(loop) {}
  ~Peer() override { tally().unsent_bytes -= unsent_bytes_; }

  // One large answer is no sign that the client has stopped reading.
  void send(const Line& line) override {
    if (!socket.is_open()) return;
    if (unsent_bytes_ - largest_bytes_ > kMaxUnsentBytes) return close();
    queued_.push_back(line);
    unsent_bytes_ += line->size();
    tally().unsent_bytes += line->size();
    largest_bytes_ = std::max(largest_bytes_, line->size());
    send_queued();
  }
  std::size_t unsent_bytes() const override { return unsent_bytes_; }

  void refuse(const std::string& cause) {
    send(make_line(rpc::to_text(rpc::error_response({}, {rpc::kInvalidRequest, cause}))));
  }

  Unix::socket socket;

 private:
  void close() {
    error_code ignored;
    socket.close(ignored);
  }

  void send_queued() {
    if (sending_ || queued_.empty()) return;
    std::vector<asio::const_buffer> lines;
    for (std::size_t i = 0; i < std::min(queued_.size(), kLinesAWrite); ++i) {
      lines.push_back(asio::buffer(*queued_[i]));
    }
    sending_ = true;
    asio::async_write(
        socket, lines,
        [self = shared_from_this(), count = lines.size()](error_code error, std::size_t) {
          self->sending_ = false;
          if (error) self->close();
          self->forget(error ? self->queued_.size() : count);
          self->send_queued();
        });
  }

  void forget(std::size_t lines) {
    for (; lines > 0; --lines, queued_.pop_front()) {
      const std::size_t bytes = queued_.front()->size();
      unsent_bytes_ -= bytes;
      tally().unsent_bytes -= bytes;
      if (bytes == largest_bytes_) largest_bytes_ = 0;
    }
  }

  std::deque<Line> queued_;
  std::size_t unsent_bytes_ = 0;
  std::size_t largest_bytes_ = 0;
  bool sending_ = false;
};

bool asks_for_darkness(std::string_view line) {
  try {
    const auto verb = from_word<Verb>(rpc::read_request(rpc::parse_line(line)).method);
    return verb == Verb::kStop || verb == Verb::kPause;
  } catch (const rpc::Error&) {
    return false;
  }
}

bool has_gone(const std::weak_ptr<Peer>& peer) { return peer.expired(); }

std::string too_many_clients() {
  return fmt::format("the daemon serves at most {} clients", kMaxClients);
}

Task<> hear_latecomer(EventLoop& loop, std::shared_ptr<Peer> peer, Server::Handler handler) {
  asio::steady_timer patience(loop, kLatecomersTime);
  patience.async_wait([peer](error_code error) {
    if (!error) peer->socket.cancel(error);
  });
  std::string line;
  error_code error;
  co_await asio::async_read_until(peer->socket, asio::dynamic_buffer(line, 1024), '\n',
                                  asio::redirect_error(asio::use_awaitable, error));
  patience.cancel();
  line = line.substr(0, line.find('\n'));
  if (asks_for_darkness(line)) {
    co_await handler(peer, line);
  } else {
    peer->refuse(too_many_clients());
  }
}

Task<> converse(std::shared_ptr<Peer> peer, Server::Handler handler) {
  std::string input;
  for (error_code error; !error;) {
    const std::size_t length = co_await asio::async_read_until(
        peer->socket, asio::dynamic_buffer(input, rpc::kMaxRequestBytes), '\n',
        asio::redirect_error(asio::use_awaitable, error));
    if (error == asio::error::not_found) {
      peer->refuse(fmt::format("a request may have at most {} bytes", rpc::kMaxRequestBytes));
      break;
    }
    // A client may end its last request by closing its side.
    std::string line = input.substr(0, error ? input.size() : length);
    input.erase(0, line.size());
    if (line.find_first_not_of(" \t\r\n") != std::string::npos)
      co_await handler(peer, std::move(line));
  }
}

}  // namespace

struct Server::State {
  State(EventLoop& loop, std::filesystem::path path)
      : loop(loop), path(std::move(path)), acceptor(loop) {}

  static Task<> accept(std::shared_ptr<State> self, Handler handler) {
    while (self->acceptor.is_open()) {
      const auto peer = std::make_shared<Peer>(self->loop, self->tally);
      error_code error;
      co_await self->acceptor.async_accept(peer->socket,
                                           asio::redirect_error(asio::use_awaitable, error));
      std::erase_if(self->peers, has_gone);
      std::erase_if(self->latecomers, has_gone);
      if (error) {
        co_await sleep_for(self->loop, 100ms);  // out of descriptors, most likely
      } else if (!peer_is_same_user(peer->socket.native_handle())) {
        peer->refuse("the daemon serves only the user who started it");
      } else if (self->peers.size() < kMaxClients) {
        self->peers.push_back(peer);
        spawn(self->loop, converse(peer, handler));
      } else if (self->latecomers.size() < kMaxLatecomers) {
        self->latecomers.push_back(peer);
        spawn(self->loop, hear_latecomer(self->loop, peer, handler));
      } else {
        peer->refuse(too_many_clients());
      }
    }
  }

  EventLoop& loop;
  std::filesystem::path path;
  Unix::acceptor acceptor;
  std::vector<std::weak_ptr<Peer>> peers;
  std::vector<std::weak_ptr<Peer>> latecomers;
  std::shared_ptr<ClientTally> tally = std::make_shared<ClientTally>();
};

Server::Server(EventLoop& loop, std::filesystem::path socket)
    : state_(std::make_shared<State>(loop, std::move(socket))) {
  const std::string path = state_->path;
  check_private_path(path);
  if (const std::optional<int> process = listener_at(path)) {
    throw std::runtime_error(
        fmt::format("{}: a daemon is running there already, as process {}", path, *process));
  }
  // A killed daemon leaves its socket behind.
  if (struct stat found{}; lstat(path.c_str(), &found) == 0 && S_ISSOCK(found.st_mode)) {
    unlink(path.c_str());
  }
  state_->acceptor.open();
  error_code error;
  const mode_t mask = umask(0177);
  state_->acceptor.bind(path, error);
  umask(mask);
  if (error) throw InputError(fmt::format("{}: cannot listen there: {}", path, error.message()));
  state_->acceptor.listen();
}

Server::~Server() {
  error_code ignored;
  state_->acceptor.close(ignored);
  unlink(state_->path.c_str());
}

void Server::serve(Handler handler) {
  spawn(state_->loop, State::accept(state_, std::move(handler)));
}

std::vector<std::shared_ptr<ClientLink>> Server::connections() const {
  std::vector<std::shared_ptr<ClientLink>> live;
  for (const std::weak_ptr<Peer>& peer : state_->peers) {
    if (std::shared_ptr<Peer> locked = peer.lock()) live.push_back(std::move(locked));
  }
  return live;
}

bool Server::is_heard(Topic topic) const {
  return state_->tally->subscribers.at(static_cast<std::size_t>(topic)) > 0;
}

Task<> Server::drain() {
  const WallTime deadline = WallClock::now() + 2s;
  do {
    co_await sleep_for(state_->loop, 1ms);
  } while (state_->tally->unsent_bytes > 0 && WallClock::now() < deadline);
}

}  // namespace photorig
