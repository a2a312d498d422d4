#include "host/daemon/daemon.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <spdlog/async.h>
#include <spdlog/sinks/stdout_sinks.h>
#include <spdlog/spdlog.h>
#include <unistd.h>

#include <csignal>

#include "drivers/task.h"  // before the rest of Asio

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <boost/asio/signal_set.hpp>

#include "host/client/daemon_list.h"
#include "host/client/socket_path.h"
#include "host/daemon/publisher.h"
#include "host/daemon/requests.h"
#include "protocols/text/speed.h"

namespace photorig {
namespace {

namespace asio = boost::asio;
using boost::system::error_code;

// The log has its own thread and drops what it cannot write, so a stalled terminal stalls nothing.
std::shared_ptr<spdlog::logger> start_log(const DaemonOptions& options) {
  spdlog::init_thread_pool(1024, 1);
  spdlog::set_default_logger(spdlog::create_async_nb<spdlog::sinks::stderr_sink_mt>("photorigd"));
  spdlog::set_pattern("%Y-%m-%d %T.%e %l: %v");
  spdlog::set_level(options.verbose ? spdlog::level::debug : spdlog::level::info);
  if (options.is_private) spdlog::set_level(spdlog::level::off);
  return spdlog::default_logger();
}

std::filesystem::path socket_for(const DaemonOptions& options) {
  if (!options.socket.empty()) return options.socket;
  if (!options.is_private) return usual_socket();
  return socket_folder() / fmt::format("run-{}.sock", getpid());
}

// Runs the clients' loop for as long as it lives. A failure there ends the rig's loop too.
class ClientThread {
 public:
  ClientThread(EventLoop& clients, EventLoop& rig)
      : clients_(clients), thread_([&clients, &rig] {
          try {
            const auto work =
                asio::require(clients.get_executor(), asio::execution::outstanding_work.tracked);
            clients.run();
          } catch (const std::exception&) {
            run_on(rig, [failure = std::current_exception()] { std::rethrow_exception(failure); });
          }
        }) {}
  ~ClientThread() { clients_.stop(); }
  ClientThread(const ClientThread&) = delete;
  ClientThread& operator=(const ClientThread&) = delete;

 private:
  EventLoop& clients_;
  std::jthread thread_;
};

// What a rig's daemon and a replay's have in common. A replay has no board to keep waiting, and so
// serves its clients on its own loop.
struct Stage {
  Stage(const DaemonOptions& options, bool keeps_light)
      : is_private(options.is_private),
        socket(socket_for(options)),
        clients(options.replay.empty() ? clients_own : loop),
        signals(loop, SIGINT, SIGTERM),
        server(clients, socket),
        listing({.socket = absolute(socket),
                 .rig = options.replay.empty() ? options.rig : "a replay of " + options.replay,
                 .keeps_light = keeps_light}),
        mail(clients),
        publisher(clients, server, mail) {
    if (!is_private) signals.add(SIGHUP);
  }

  // `on_abandoned` is called when the command that started a private daemon has gone.
  template <class Source>
  void serve(Source& source, const std::function<void()>& on_abandoned) {
    signals.async_wait([&](error_code error, int) {
      if (!error) source.shut_down();
    });
    asio::posix::stream_descriptor lifeline(loop);
    if (is_private) {
      lifeline.assign(fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0));
      lifeline.async_wait(asio::posix::descriptor_base::wait_read, [&](error_code error) {
        if (error != asio::error::operation_aborted) on_abandoned();
      });
    }
    Requests requests(&source, loop, clients, mail);
    server.serve([&](std::shared_ptr<ClientLink> client, std::string line) {
      return requests.answer_line(std::move(client), std::move(line));
    });
    std::optional<ClientThread> thread;
    if (&clients != &loop) thread.emplace(clients, loop);
    fmt::print("{}\nready\n", socket.string());
    std::fflush(stdout);
    run_to_end(loop, source.work());
    run_to_end(loop, on_other_loop(loop, clients, [&] { return say_goodbye(requests); }));
  }

  Task<> say_goodbye(Requests& requests) {
    co_await requests.close();
    co_await mail.await_all();
    co_await server.drain();
  }

  bool is_private;
  std::filesystem::path socket;
  EventLoop loop;
  EventLoop clients_own;
  EventLoop& clients;
  asio::signal_set signals;
  Server server;
  DaemonListing listing;
  Mail mail;
  Publisher publisher;
};

// Whether a shutter or source would stay as it is if the daemon were killed.
bool keeps_light(const OpenedRig& opened) {
  const auto on_own_port = [](const DeviceSpec& device) {
    return device.present() && !device.on_board();
  };
  return !opened.simulator &&
         (on_own_port(opened.rig.shutter.device) || on_own_port(opened.rig.light.device));
}

// A bench in lockstep must give a seed's samples whenever its experiments are queued, and a private
// daemon has no hand that could open the shutter.
bool parks_wedge(const DaemonOptions& options, const OpenedRig& opened) {
  const auto tells_lockstep = [](const SourceText& source) {
    return source.text.substr(0, source.text.find('\n')).find("lockstep") != std::string::npos;
  };
  return !options.is_private &&
         !tells_lockstep(opened.sources.bench ? *opened.sources.bench : opened.sources.rig);
}

}  // namespace

void run_daemon(const DaemonOptions& options) {
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);  // a limit on file size then shows as a failed write
  // A client's terminal may be closed or suspended without costing a sample.
  if (options.is_private) {
    for (const int number : {SIGHUP, SIGTSTP}) std::signal(number, SIG_IGN);
  }
  // Kept until its thread has been joined, since the thread sanitizer cannot see the library's own
  // counting of references.
  const std::shared_ptr<spdlog::logger> log = start_log(options);

  if (!options.replay.empty()) {
    const double speed =
        parse_speed(options.simulator.speed.empty() ? "1" : options.simulator.speed);
    Stage stage(options, false);
    Replay replay(stage.loop, options.replay, speed, stage.publisher);
    spdlog::info("replaying {}; paused until `photorig resume`", options.replay);
    stage.serve(replay, [&] { replay.shut_down(); });
  } else {
    OpenedRig opened = open_rig(options.rig, options.simulator);
    const EngineOptions engine_options{options.reconnect_s, parks_wedge(options, opened),
                                       options.is_private};
    const bool light_stays = keeps_light(opened);
    // The simulator outlives the loop and the engine, whose last act is to halt the board.
    const std::unique_ptr<ChildProcess> simulator = std::move(opened.simulator);
    Stage stage(options, light_stays);
    Engine engine(stage.loop, std::move(opened), stage.publisher, engine_options);
    run_to_end(stage.loop, engine.connect());
    stage.listing.on_dark();
    spdlog::info("{} board on {}", engine.apparatus().board.name, options.rig);
    for (const std::string& warning : engine.warnings()) spdlog::warn("{}", warning);
    stage.serve(engine, [&] { engine.shut_down_when_idle(); });
    if (!engine.status().light.doubt.empty()) stage.listing.keep();
  }
  spdlog::shutdown();
}

}  // namespace photorig
