#include "firmware-sim/boards/pico/pico_board.h"

#include <fmt/format.h>
#include <spawn.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <cstring>
#include <filesystem>
#include <stdexcept>
#include <system_error>
#include <vector>

namespace photorig::sim {
namespace {

namespace fs = std::filesystem;

constexpr std::size_t kInputs = 8;
constexpr double kNoiseV = 0.6 * kPicoRangeV / (1 << kPicoAdcBits);

// As in emulator/serve.mjs.
enum class Kind { kBytes, kRun, kReset, kHang, kDone, kOutput, kShutter, kStep, kConvert, kLines };
struct Message {
  double kind = 0;
  double time_s = 0;
  double first = 0;
  double second = 0;
};

// Node.js, which ends when its input does.
class EmulatorProcess {
 public:
  EmulatorProcess() {
    const fs::path share =
        fs::read_symlink("/proc/self/exe").parent_path().parent_path() / "share/photorig";
    if (!fs::exists(share / "pico.uf2") ||
        !fs::exists(share / "pico-emulator/node_modules/rp2040js")) {
      throw std::runtime_error(
          "simulation.board = \"pico\" needs the emulator rp2040js, which only a checkout of "
          "photorig has. Run ./dev pico there, and use its build/bin");
    }
    std::array<int, 2> ends{};
    if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
      throw std::system_error(errno, std::generic_category(), "socketpair");
    }
    socket_ = ends[0];
    std::array<std::string, 3> words = {"node", share / "pico-emulator/serve.mjs",
                                        share / "pico.uf2"};
    const std::array<char*, 4> argv = {words[0].data(), words[1].data(), words[2].data(), nullptr};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDIN_FILENO);
    posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
    const int failure = posix_spawnp(&pid_, argv[0], &actions, nullptr, argv.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    if (failure == 0) return;
    close(socket_);
    throw std::runtime_error(
        fmt::format("cannot start node, for the Pico's emulator: {}. Install the package nodejs",
                    std::strerror(failure)));
  }
  ~EmulatorProcess() {
    close(socket_);
    while (waitpid(pid_, nullptr, 0) < 0 && errno == EINTR) {
    }
  }
  EmulatorProcess(const EmulatorProcess&) = delete;
  EmulatorProcess& operator=(const EmulatorProcess&) = delete;

  void write(const void* bytes, std::size_t count) const {
    for (std::size_t done = 0; done < count;) {
      done +=
          moved(send(socket_, static_cast<const char*>(bytes) + done, count - done, MSG_NOSIGNAL));
    }
  }
  void read(void* bytes, std::size_t count) const {
    for (std::size_t done = 0; done < count;) {
      done += moved(recv(socket_, static_cast<char*>(bytes) + done, count - done, 0));
    }
  }

 private:
  static std::size_t moved(ssize_t result) {
    if (result > 0) return static_cast<std::size_t>(result);
    if (result < 0 && errno == EINTR) return 0;
    throw std::runtime_error("the Pico's emulator has stopped");
  }

  int socket_ = -1;
  pid_t pid_ = -1;
};

// The bench is brought up to the chip's present whenever one of them acts on the other.
class PicoBoard final : public SimulatedBoard {
 public:
  PicoBoard(Bench& bench, const BoardSettings& settings)
      : bench_(bench), settings_(settings), noise_(settings.seed, 3) {
    serve();
  }

  void reset() override { order(Kind::kReset); }
  void hang() override { order(Kind::kHang); }
  bool resets_when_opened() const override { return false; }
  bool booting() const override { return false; }

  void receive(std::string_view bytes) override {
    tell(Kind::kBytes, 0, static_cast<double>(bytes.size()));
    emulator_.write(bytes.data(), bytes.size());
  }
  std::string& output() override { return output_; }

  double run(double interval_s, bool /*wait_for_program*/) override {
    const double start_s = chip_at_s_;
    order(Kind::kRun, interval_s);
    return chip_at_s_ - start_s;
  }

 private:
  void tell(Kind kind, double time_s, double first = 0) {
    const Message message = {static_cast<double>(kind), time_s, first};
    emulator_.write(&message, sizeof message);
  }
  void order(Kind kind, double time_s = 0) {
    tell(kind, time_s);
    serve();
  }

  // Until the emulator's turn ends.
  void serve() {
    for (;;) {
      Message message;
      emulator_.read(&message, sizeof message);
      const auto kind = static_cast<Kind>(static_cast<int>(message.kind));
      if (kind != Kind::kDone) {
        obey(kind, message);
        continue;
      }
      chip_at_s_ = message.time_s;
      // But for the delay of the converter's filter, across which it may yet ask.
      catch_up(chip_at_s_ - 11e-6);
      return;
    }
  }

  void obey(Kind kind, const Message& message) {
    const auto whole = static_cast<std::size_t>(message.first);
    if (kind == Kind::kBytes) {
      output_.resize(output_.size() + whole);
      emulator_.read(output_.data() + output_.size() - whole, whole);
    } else if (kind == Kind::kOutput) {
      if (whole != 0 || settings_.drives_light) {
        catch_up(message.time_s).set_output(whole, message.second);
      }
    } else if (kind == Kind::kShutter) {
      if (settings_.drives_shutter) catch_up(message.time_s).set_shutter(whole != 0);
    } else if (kind == Kind::kStep) {
      catch_up(message.time_s).step_wedge(whole != 0);
      answer({});
    } else if (kind == Kind::kLines) {
      const int wedge_lines = bench_.wedge_lines(message.time_s - bench_at_s_);
      answer({static_cast<double>(wedge_lines << 12 | bench_.k_lines())});
    } else {
      catch_up(message.time_s);
      std::vector<double> volts(kInputs);
      for (std::size_t i = 0; i < kInputs; ++i) {
        volts[i] = bench_.input_v(i) + kNoiseV * noise_.gaussian();
      }
      answer(std::move(volts));
    }
  }

  void answer(std::vector<double> values) {
    values.push_back(bench_.wedge_at_home() ? 1 : 0);
    values.push_back(bench_.trigger_input() ? 1 : 0);
    emulator_.write(values.data(), values.size() * sizeof(double));
  }

  Bench& catch_up(double time_s) {
    if (time_s > bench_at_s_) bench_.advance(time_s - std::exchange(bench_at_s_, time_s));
    return bench_;
  }

  Bench& bench_;
  BoardSettings settings_;
  Noise noise_;
  EmulatorProcess emulator_;
  std::string output_;
  double chip_at_s_ = 0;
  double bench_at_s_ = 0;
};

}  // namespace

std::unique_ptr<SimulatedBoard> make_pico_board(Bench& bench, const BoardSettings& settings) {
  return std::make_unique<PicoBoard>(bench, settings);
}

}  // namespace photorig::sim
