// The Sutter Lambda 10-2, 10-3 and 10-B controllers: a filter wheel, a shutter, or one of each.
// Commands are binary. Each is echoed, and a carriage return follows when it has been carried out.
#include <fmt/format.h>

#include "drivers/instruments/connection.h"

namespace photorig {
namespace {

using namespace std::chrono_literals;

constexpr char kDone = '\r';
constexpr char kOnLine = '\xEE';
constexpr char kConfiguration = '\xFD';
constexpr char kStatus = '\xCC';
constexpr char kWheelC = '\xFC';
constexpr char kFirstMode = '\xDB';
constexpr char kPartlyOpenMode = '\xDE';

constexpr int kUsualSpeed = 3;
constexpr auto kReplyTime = 1s;
// For what a unit may rightly leave unanswered.
constexpr auto kOptionalReplyTime = 500ms;
// The slowest move takes 1.1 s, but a wheel that misses its place homes and tries again.
constexpr auto kMoveTime = 10s;

// Where a status reply holds what, by the letter of wheel or shutter. The echo is at 0.
struct StatusLayout {
  std::vector<std::size_t> wheels;
  std::vector<std::size_t> shutters;
};

struct Status {
  std::string bytes;
  std::vector<char> shutter_modes;
};

// None for a unit whose status we cannot read.
std::optional<StatusLayout> status_layout(std::string_view configuration) {
  if (configuration.starts_with("10-3")) return StatusLayout{{1, 2, 4}, {5, 6}};
  // Other models call themselves 10-B too, but their replies have other lengths.
  if (!configuration.starts_with("10-B")) return std::nullopt;
  if (configuration.size() == 12) return StatusLayout{{1}, {2}};
  if (configuration.size() == 14) return StatusLayout{{}, {1, 2}};
  return std::nullopt;
}

bool is_mode(char byte) { return byte >= kFirstMode && byte <= kPartlyOpenMode; }

// None until the reply is whole. It ends with each shutter's mode, which by the manuals is followed
// by the shutter's number, and by Micro-Manager is not. The partly open mode then has its opening,
// from 1 to 144, which may look like that number or like kDone.
std::optional<Status> parse_status(std::string_view reply, const StatusLayout& layout) {
  std::vector<char> modes;
  bool numbered = false;  // as far as the modes so far have shown
  for (std::size_t i = layout.shutters.back() + 1; i < reply.size(); ++i) {
    if (reply[i] == kDone) return Status{std::string(reply.substr(0, i + 1)), modes};
    if (!is_mode(reply[i])) continue;
    modes.push_back(reply[i]);
    const bool partly_open = reply[i] == kPartlyOpenMode;
    if (i + (partly_open ? 2 : 1) >= reply.size()) break;
    const bool may_be_number = reply[i + 1] == static_cast<char>(modes.size());
    if (!partly_open) {
      numbered = may_be_number;
      continue;
    }
    const bool may_end = reply[i + 2] == kDone && modes.size() >= layout.shutters.size();
    numbered = may_be_number && !is_mode(reply[i + 2]) && (numbered || !may_end);
    i += numbered ? 2 : 1;
  }
  return std::nullopt;
}

std::size_t channel_of(const DeviceSpec& device) {
  return device.channel.empty() ? 0 : static_cast<std::size_t>(device.channel.front() - 'A');
}

class Lambda final : public WavelengthSelector, public Shutter {
 public:
  explicit Lambda(const DriverSetup& setup) : connection_(setup, 9600) {
    (setup.device.role == "shutter" ? shutter_ : wheel_) = channel_of(setup.device);
    if (setup.shutter) shutter_ = channel_of(*setup.shutter);
  }

  Task<std::string> connect() override {
    const auto turn = co_await connection_.take_turn();
    connection_.open();
    on_line_ = reading_status_ = false;
    last_sent_.clear();
    unfinished_ = 0;
    shutter_mode_ = 0;
    // A unit that is on line already may not answer.
    send({kOnLine});
    const bool answered = co_await finish(kOptionalReplyTime);
    const std::string configuration = co_await read_configuration();
    layout_ = status_layout(configuration);
    check_fitted(configuration);
    on_line_ = true;
    // A shutter that the rig file does not name is left as the user set it.
    if (shutter_) {
      co_await move_shutter(DarkWins::Request());
      if (shutter_mode_ == kPartlyOpenMode) {
        connection_.warn(
            "the Lambda's shutter is in its neutral-density mode, and opens only in part. Choose "
            "the fast mode on the keypad, unless the rig was calibrated so");
      }
    }
    if (!configuration.empty()) co_return "Sutter Lambda " + configuration;
    co_return answered || shutter_ ? "Sutter Lambda 10-2"
                                   : "Sutter Lambda 10-2 (assumed: it has not answered yet)";
  }

  std::vector<std::string> warnings() const override { return connection_.warnings(); }

  Task<Reached<double>> select(double wavelength_nm) override {
    const int position = filter_index(connection_, wavelength_nm);
    const int speed = connection_.device().speed.value_or(kUsualSpeed);
    std::string command(1, static_cast<char>((wheel_ == 1 ? 128 : 0) + 16 * speed + position));
    if (wheel_ == 2) command.insert(0, 1, kWheelC);
    const auto turn = co_await connection_.take_turn();
    send(command);
    const bool done = co_await finish(kMoveTime);
    if (!done) throw connection_.silence("a move of the wheel");
    const std::optional<std::string> status = co_await read_status();
    if (const int at = status ? status->at(layout_->wheels.at(*wheel_)) & 0x0F : position;
        at != position) {
      throw connection_.error(fmt::format(
          "the wheel stands at position {} and not at {} ({} nm). Check that it can turn, or slow "
          "it down with a higher {}.speed",
          at, position, wavelength_nm, connection_.device().role));
    }
    co_return Reached<double>{connection_.device().wavelengths_nm.at(position), status.has_value()};
  }

  Task<Reached<bool>> set_open(bool open) override {
    const DarkWins::Request request = dark_wins_.request(open);
    // A close does not wait for its turn, which a moving wheel may hold for a second.
    if (!open && on_line_) send({shutter_command(false)});
    const auto turn = co_await connection_.take_turn();
    co_return co_await move_shutter(request);
  }

 private:
  char shutter_command(bool open) const {
    return static_cast<char>((shutter_ == 1 ? 0xBA : 0xAA) + (open ? 0 : 2));
  }

  Task<Reached<bool>> move_shutter(DarkWins::Request request) {
    const bool open = request.for_light;
    if (dark_wins_.overruled(request)) co_return Reached<bool>();
    send({shutter_command(open)});
    const bool done = co_await finish(kReplyTime);
    if (dark_wins_.overruled(request)) co_return Reached<bool>();
    // After a lost reply the command may have been a repeat, so the status decides.
    const std::optional<std::string> status = co_await read_status();
    if (dark_wins_.overruled(request)) co_return Reached<bool>();
    if (!done && !status) throw connection_.silence("a move of the shutter");
    if (status && (status->at(layout_->shutters.at(*shutter_)) != shutter_command(false)) != open) {
      throw connection_.error(fmt::format("the shutter does not {}. Check its cable and TTL input",
                                          open ? "open" : "close"));
    }
    co_return Reached<bool>{open, status.has_value()};
  }

  // A repeat is left out: the unit has that order already, and may not answer it again.
  void send(const std::string& command) {
    SerialPort& port = connection_.port();
    if (command == last_sent_) return port.check();
    if (unfinished_ == 0 && !reading_status_) port.input().clear();
    port.write(command);
    last_sent_ = command;
    ++unfinished_;
  }

  // Waits for all that was sent. Echoes are not checked, because some units garble them.
  Task<bool> finish(WallDuration patience) {
    const WallTime deadline = WallClock::now() + patience;
    for (; unfinished_ > 0; --unfinished_) {
      const auto echo = co_await connection_.port().read_until(std::string(1, kDone), deadline);
      if (echo) continue;
      unfinished_ = 0;
      last_sent_.clear();
      co_return false;
    }
    co_return true;
  }

  // Empty for a 10-2, which answers with nothing or not at all.
  Task<std::string> read_configuration() {
    SerialPort& port = connection_.port();
    last_sent_ = {kConfiguration};
    port.write(last_sent_);
    const auto echo = co_await port.read_until(last_sent_, WallClock::now() + kOptionalReplyTime);
    if (!echo) co_return std::string();
    const auto text =
        co_await port.read_until(std::string(1, kDone), WallClock::now() + kOptionalReplyTime);
    co_return text.value_or("");
  }

  Task<std::optional<std::string>> read_status() {
    if (!layout_) co_return std::nullopt;
    SerialPort& port = connection_.port();
    std::string& input = port.input();
    input.clear();
    last_sent_ = {kStatus};
    port.write(last_sent_);
    reading_status_ = true;
    std::optional<std::string> status;
    const WallTime deadline = WallClock::now() + kReplyTime;
    for (bool more = true; more && !status;) {
      more = co_await port.wait_for_input(deadline);
      more = more && WallClock::now() < deadline;
      const std::size_t start = std::min(input.find(kStatus), input.size());
      if (const auto whole = parse_status(std::string_view(input).substr(start), *layout_)) {
        status = whole->bytes;
        input.erase(start, whole->bytes.size());
        const std::vector<char>& modes = whole->shutter_modes;
        if (shutter_ && *shutter_ < modes.size()) shutter_mode_ = modes[*shutter_];
      }
    }
    reading_status_ = false;
    co_return status;
  }

  void check_fitted(const std::string& configuration) const {
    const auto missing = [&](std::string_view part, std::size_t channel) {
      return connection_.error(
          fmt::format("it has no {} {}; it says {:?}. Check the cable to it, and the key `channel`",
                      part, static_cast<char>('A' + channel), configuration));
    };
    if (!layout_) return;
    if (shutter_ && *shutter_ >= layout_->shutters.size()) throw missing("shutter", *shutter_);
    if (!wheel_) return;
    const std::string unplugged = layout_->wheels.size() == 1
                                      ? "W-NC"
                                      : fmt::format("W{}-NC", static_cast<char>('A' + *wheel_));
    if (*wheel_ >= layout_->wheels.size() || configuration.find(unplugged) != std::string::npos) {
      throw missing("wheel", *wheel_);
    }
  }

  Connection connection_;
  DarkWins dark_wins_;
  std::optional<std::size_t> wheel_;  // A is 0
  std::optional<std::size_t> shutter_;
  std::optional<StatusLayout> layout_;
  char shutter_mode_ = 0;
  std::string last_sent_;
  int unfinished_ = 0;  // commands whose kDone has not been read
  bool reading_status_ = false;
  bool on_line_ = false;
};

}  // namespace

std::shared_ptr<Instrument> make_sutter_lambda(const DriverSetup& setup) {
  return std::make_shared<Lambda>(setup);
}

}  // namespace photorig
