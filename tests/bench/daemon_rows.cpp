// The rows that watch a running daemon.
#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <termios.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "host/client/client.h"
#include "host/methods/analysed_session.h"
#include "tests/bench/measuring.h"
#include "tests/support/lab.h"

namespace photorig::bench {
namespace {

using namespace std::chrono_literals;

class Daemon {
 public:
  Daemon(const Folder& folder, const std::string& rig, Words flags)
      : session(folder / "s.prig"), process(command(rig, std::move(flags)), folder / "daemon") {
    process.await_output("ready");
  }

  void run(DaemonClient& client, const std::string& experiment) const {
    call::Run request;
    request.queue.experiments.push_back({.text = test::read_file(experiment)});
    request.open.session = session.string();
    client.call(request);
  }

  // The build tree's path may be too long for a socket.
  test::Lab short_folder;
  std::filesystem::path socket = short_folder.path("bench.sock");
  std::filesystem::path session;
  Child process;

 private:
  Words command(const std::string& rig, Words flags) const {
    flags.insert(flags.begin(), {program("photorigd"), "--rig", rig, "--socket", socket});
    return flags;
  }
};

// Calls on_result(sweep) for each running result, and checks how the session ended.
template <class OnResult>
void follow(DaemonClient& client, OnResult on_result) {
  for (;;) {
    const std::optional<message::Received> next = client.next_notification(60000);
    require(next.has_value(), "the daemon has fallen silent");
    const message::Notification told = next->notification();
    if (const auto* result = std::get_if<message::SweepResult>(&told)) {
      on_result(static_cast<std::size_t>(result->sweep));
    }
    const auto* event = std::get_if<message::Event>(&told);
    if (event != nullptr && event->session) return require(event->session->complete, next->line());
  }
}

struct Descriptor {
  explicit Descriptor(int opened) : number(opened) {
    require(number >= 0, "cannot open a terminal");
  }
  ~Descriptor() { close(number); }
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;

  int number;
};

int open_raw(const std::string& path) {
  const int line = open(path.c_str(), O_RDWR | O_NOCTTY | O_CLOEXEC);
  termios mode{};
  tcgetattr(line, &mode);
  cfmakeraw(&mode);
  tcsetattr(line, TCSANOW, &mode);
  return line;
}

struct Terminal {
  Descriptor master{posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC)};
  std::string path = unlockpt(master.number) == 0 ? ptsname(master.number) : "";
  Descriptor slave{open_raw(path)};
};

// Stands in the line between the board and the daemon, and notes when it passed each byte on.
class Tap {
 public:
  explicit Tap(const std::string& board_port)
      : board_(open_raw(board_port)),
        thread_([this](const std::stop_token& stop) { relay(stop); }) {}

  const std::string& path() const { return host_.path; }
  void stop() { thread_ = {}; }

  // When both the sweep's last sample and the mark of its end had been passed on.
  double end_s(const Sweep& sweep) const {
    const SampleIndex end = sweep.first_sample + sweep.samples;
    const auto first_at_end = [&](const std::vector<Passed>& passed) {
      const auto found = std::ranges::lower_bound(passed, end, {}, &Passed::sample);
      require(found != passed.end(), "a sweep's end did not pass the tap");
      return found->time_s;
    };
    return std::max(first_at_end(samples_), first_at_end(ends_));
  }

 private:
  struct Passed {
    SampleIndex sample;
    double time_s;
  };

  void relay(const std::stop_token& stop) {
    std::array<std::uint8_t, 4096> bytes{};
    std::array<pollfd, 2> ends = {{{board_.number, POLLIN, 0}, {host_.master.number, POLLIN, 0}}};
    while (!stop.stop_requested() && poll(ends.data(), ends.size(), 50) >= 0) {
      for (std::size_t from = 0; from < 2; ++from) {
        if (ends[from].revents == 0) continue;
        const ssize_t count = read(ends[from].fd, bytes.data(), bytes.size());
        const double time_s = now_s();
        const auto size = static_cast<std::size_t>(count);
        if (count <= 0 || write(ends[1 - from].fd, bytes.data(), size) != count) return;
        for (std::size_t i = 0; from == 0 && i < size; ++i) {
          if (reader_.push(bytes[i]) == wire::Decoded::kFrame) note_frame(time_s);
        }
      }
    }
  }

  void note_frame(double time_s) {
    wire::PayloadReader payload = reader_.payload();
    const auto type = static_cast<wire::Type>(reader_.type());
    if (type == wire::Type::kSamples) {
      const auto header = wire::read<wire::Samples>(payload);
      // The session's stream follows the one that ran while the daemon was idle.
      if (header.first_sample == 0) samples_.clear();
      samples_.push_back(
          {static_cast<SampleIndex>(header.first_sample + payload.left() / (2 * kPairChannels)),
           time_s});
    } else if (type == wire::Type::kMark) {
      const auto mark = wire::read<wire::Mark>(payload);
      if (mark.kind == wire::MarkKind::kSegmentEnd) ends_.push_back({mark.sample, time_s});
    }
  }

  Descriptor board_;
  Terminal host_;
  wire::FrameReader reader_;
  std::vector<Passed> samples_;
  std::vector<Passed> ends_;
  std::jthread thread_;
};

// Through a process that only copies from a terminal to a socket.
std::vector<double> bare_hops_ms(int count) {
  const Terminal terminal;
  std::array<int, 2> sockets{};
  require(socketpair(AF_UNIX, SOCK_STREAM, 0, sockets.data()) == 0, "cannot make a socket");
  const Descriptor near(sockets[0]);
  const Descriptor far(sockets[1]);
  char byte = 1;
  const auto pass = [&](int to, int from) {
    return write(to, &byte, 1) == 1 && read(from, &byte, 1) == 1;
  };
  const pid_t copier = fork();
  if (copier == 0) {
    close(terminal.master.number);
    bool more = read(terminal.slave.number, &byte, 1) == 1;
    while (more) more = pass(far.number, terminal.slave.number) && byte != 0;
    _exit(0);
  }
  require(copier > 0, "cannot start a process");
  std::vector<double> hops_ms;
  for (int i = 0; i < count; ++i) {
    std::this_thread::sleep_for(10ms);
    hops_ms.push_back(1000 * least_s(1, [&] { pass(terminal.master.number, near.number); }));
  }
  byte = 0;
  if (write(terminal.master.number, &byte, 1) == 1) waitpid(copier, nullptr, 0);
  return hops_ms;
}

std::vector<double> syncs_ms(const Folder& folder, int count) {
  const Descriptor file(open((folder / "synced").c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666));
  const std::string pages(32768, 'x');
  std::vector<double> times_ms;
  for (int i = 0; i < count; ++i) {
    std::this_thread::sleep_for(10ms);
    times_ms.push_back(1000 * least_s(1, [&] {
                         require(write(file.number, pages.data(), pages.size()) > 0 &&
                                     fdatasync(file.number) == 0,
                                 "cannot write");
                       }));
  }
  return times_ms;
}

std::string spread(const std::vector<double>& times_ms) {
  return fmt::format("{:.2f} ms (median {:.2f})", percentile(times_ms, 0.99),
                     percentile(times_ms, 0.5));
}

struct Moment {
  double wall_s;
  double cpu_s;
  double peak_mb;
  double sweeps;
};

}  // namespace

Row latency_row(const Folder& folder) {
  constexpr int kSweeps = 400;
  const std::vector<double> baseline_ms = bare_hops_ms(kSweeps);
  const std::vector<double> sync_ms = syncs_ms(folder, kSweeps);
  Child simulator(
      {program("photorig-sim"), "--rig", test::example("cascade-rig.toml"), "--speed", "20"},
      folder / "simulator");
  std::string rig = simulator.await_output("# ready");
  const std::size_t port = rig.find('"', rig.find("board.port")) + 1;
  const std::size_t length = rig.find('"', port) - port;
  Tap tap(rig.substr(port, length));
  const Daemon daemon(folder,
                      write_file(folder / "rig.toml", rig.replace(port, length, tap.path())), {});
  DaemonClient client(daemon.socket);
  client.call(call::Subscribe{std::vector{Topic::kEvents, Topic::kResults}});
  daemon.run(client, pulse_file(folder, {fmt::format("repeats = {}", kSweeps / 2)}));
  std::map<std::size_t, double> arrivals_s;
  follow(client, [&](std::size_t sweep) { arrivals_s[sweep] = now_s(); });
  tap.stop();
  std::vector<double> delays_ms;
  AnalysedSession(daemon.session).for_each_sweep(1, false, [&](const Sweep& sweep) {
    if (!sweep.ok()) return;
    delays_ms.push_back(1000 *
                        (arrivals_s.at(static_cast<std::size_t>(sweep.number)) - tap.end_s(sweep)));
  });
  require(delays_ms.size() == kSweeps && percentile(delays_ms, 0.001) > 0,
          "results and sweeps do not match");
  return {
      spread(delays_ms) + ", with the sweep synced to the disk first",
      fmt::format("Terminal and socket: {}. A bare sync: {}", spread(baseline_ms), spread(sync_ms)),
      percentile(delays_ms, 0.99) <= percentile(baseline_ms, 0.99) + percentile(sync_ms, 0.99) + 2};
}

namespace {

// In real time, with a client on every topic.
Row watch_live(const Daemon& daemon, const std::string& experiment, double most_percent,
               double most_mb) {
  DaemonClient client(daemon.socket);
  client.call(Verb::kSubscribe);
  const double start_s = now_s();
  const double start_cpu_s = daemon.process.cpu_s();
  daemon.run(client, experiment);
  follow(client, [](std::size_t) {});
  const double percent = 100 * (daemon.process.cpu_s() - start_cpu_s) / (now_s() - start_s);
  const double peak_mb = daemon.process.peak_mb();
  const SessionSummary summary = SessionReader(daemon.session).summary();
  require(summary.lost_samples == 0, "samples were lost");
  require(summary.experiments.at(0).rejected_sweeps == 0, "sweeps were left out");
  return {fmt::format("{:.1f}% of a core, {:.0f} MB", percent, peak_mb), "None",
          percent < most_percent && peak_mb < most_mb};
}

}  // namespace

Row live_row(const Folder& folder) {
  const Daemon daemon(folder, test::example("cascade-rig.toml"), {});
  return watch_live(daemon, pulse_file(folder, {"repeats = 7", "adapt_s = 1"}), 5, 50);
}

Row signals_row(const Folder& folder) {
  constexpr int kRateHz = 20'000;
  std::string rig =
      fmt::format("sample_rate_hz = {}\n[simulation]\nbench = 'led-array'\n", kRateHz);
  for (int input = 2; input < 8; ++input)
    rig += fmt::format("[inputs.cell{}]\nunit = 'mV'\n", input);
  std::string levels = "time_s,level\n";
  for (int sample = 0; sample < 10 * kRateHz; ++sample) {
    const double time_s = static_cast<double>(sample) / kRateHz;
    levels += fmt::format("{:.5f},{:.5f}\n", time_s, 0.1 + 0.05 * std::sin(20 * time_s * time_s));
  }
  const Daemon daemon(folder, write_file(folder / "rig.toml", rig), {});
  const std::string experiment =
      fmt::format("protocol = 'waveform'\nfile = '{}'\nrepeats = 2\nadapt_s = 1\n",
                  write_file(folder / "levels.csv", levels));
  Row row = watch_live(daemon, write_file(folder / "waveform.toml", experiment), 10, 60);
  require(SessionReader(daemon.session).summary().channels.size() == 8,
          "there were not 8 channels");
  return row;
}

Row endurance_row(const Folder& folder) {
  constexpr int kHours = 12;
  constexpr int kSweepsAnHour = 2250;
  const Daemon daemon(folder, test::example("cascade-rig.toml"),
                      {"--speed", "max", "--clock", "lockstep"});
  DaemonClient frozen(daemon.socket);
  frozen.call(Verb::kSubscribe);
  DaemonClient client(daemon.socket);
  daemon.run(client, pulse_file(folder, {fmt::format("repeats = {}", kHours * kSweepsAnHour / 2)}));
  std::vector<Moment> hours;  // their starts, and the end of the last
  for (bool over = false; !over; std::this_thread::sleep_for(20ms)) {
    const message::Status status = client.status();
    over = status.state != Activity::kRunning;
    const auto sweeps = static_cast<double>(status.experiment ? status.experiment->sweeps : 0);
    if (over || sweeps >= static_cast<double>(hours.size()) * kSweepsAnHour) {
      hours.push_back({now_s(), daemon.process.cpu_s(), daemon.process.peak_mb(),
                       over ? kHours * kSweepsAnHour : sweeps});
    }
  }
  const SessionSummary summary = AnalysedSession(daemon.session).summary();
  require(summary.complete() &&
              summary.experiments.at(0).sweeps == std::int64_t{kHours} * kSweepsAnHour &&
              hours.size() > kHours && summary.duration_s >= kHours * 3600,
          "the run did not come to its end");
  const auto ms_a_sweep = [&](std::size_t hour, double Moment::* clock) {
    return 1000 * (hours[hour].*clock - hours[hour - 1].*clock) /
           (hours[hour].sweeps - hours[hour - 1].sweeps);
  };
  const auto text = [&](std::size_t hour) {
    return fmt::format("{:.1f} MB, {:.2f} ms of processor and {:.2f} ms in all a sweep",
                       hours[hour].peak_mb, ms_a_sweep(hour, &Moment::cpu_s),
                       ms_a_sweep(hour, &Moment::wall_s));
  };
  return {fmt::format("{} of {} samples lost. The last hour: {}", summary.lost_samples,
                      summary.samples + summary.lost_samples, text(kHours)),
          "The first hour: " + text(1),
          summary.lost_samples == 0 && hours[kHours].peak_mb <= 1.1 * hours[1].peak_mb &&
              ms_a_sweep(kHours, &Moment::cpu_s) <= 1.1 * ms_a_sweep(1, &Moment::cpu_s)};
}

}  // namespace photorig::bench
