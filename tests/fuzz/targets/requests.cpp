// Requests to a daemon's engine, with the native firmware on a bench behind it. An input has one
// request a line: as it goes over the socket, or as `method params`. After a "&" it comes from
// another client, and the next line does not wait for it. An empty line lets the bench run. An
// input that begins with "+" goes to a rig with two LEDs, a current and an axis.
#include "host/daemon/requests.h"

#include <fmt/format.h>

#include <cctype>

#include "firmware-sim/bench/bench.h"
#include "firmware-sim/boards/native/native_board.h"
#include "protocols/control/rpc.h"
#include "tests/fuzz/memory_line.h"
#include "tests/fuzz/target.h"

namespace photorig::fuzz {
namespace {

namespace fs = std::filesystem;

constexpr double kTurnS = 0.05;
constexpr int kTurnsAnEmptyLine = 25;
constexpr const char* kRig = R"(
sample_rate_hz = 400
board = {port = "memory", boot_wait_ms = 0}
response.gain = 30
light.through_wedge = true
wedge = {driver = "board", positions = [100, 700], densities = [3, 0], acceleration_steps_per_s2 = 150000}
wavelength_selector = {driver = "manual", k_wavelengths_nm = [300, 700], k = [1, 1]}
)";
constexpr const char* kSignalRig = R"(
sample_rate_hz = 400
board = {port = "memory", boot_wait_ms = 0}
response.gain = 30
leds = {green = {channel = 0, wavelength_nm = 530}, uv = {channel = 1, wavelength_nm = 360}}
inputs.left = {channel = 2, unit = "uV", gain = 1}
current = {channel = 7, na_per_v = 1, max_na = 2}
axes.polariser.driver = "manual"
)";

struct Photodiode final : sim::Cell {
  void advance(double absorbed, double /*interval_s*/) override { level = absorbed; }
  double response() const override { return -60 + 20 * level; }

  double level = 0;
};

struct Unheard final : EngineObserver {
  void on_event(EventReport /*report*/) override {}
  void on_trace(const Apparatus& /*apparatus*/, SampleIndex /*first*/,
                std::span<const std::uint16_t> /*codes*/) override {}
  void on_sweep(SweepReport /*report*/) override {}
};

struct Replies final : ClientLink {
  void send(const Line& sent) override {
    const std::string& line = *sent;
    insist(line.find('\n') == line.size() - 1, "a reply is one line");
    const Json message = Json::parse(line);
    for (const Json& reply : message.is_array() ? message : Json::array({message})) {
      insist(reply.contains("id") && reply.contains("result") != reply.contains("error"),
             "a reply has an id, and a result or an error");
      if (reply.contains("result")) continue;
      ++refusals;
      if (reply["error"]["code"] == rpc::kFailed) throw std::logic_error("no refusal: " + line);
    }
  }
  std::size_t unsent_bytes() const override { return 0; }

  int refusals = 0;
};

// Whatever path a request names, the session goes in the scratch folder.
bool confine(Json& value, const fs::path& folder) {
  bool changed = false;
  if (value.is_object() && value.contains("session") && value["session"].is_string()) {
    const std::string path = value["session"];
    changed = path.starts_with('/');
    if (changed) value["session"] = folder / std::to_string(path.size());
  }
  if (!value.is_structured()) return false;
  for (Json& part : value) changed = confine(part, folder) || changed;
  return changed;
}

std::string request_of(std::string_view text, const fs::path& folder) {
  std::string line(text);
  if (!text.empty() && std::islower(static_cast<unsigned char>(text[0])) != 0) {
    const std::size_t gap = std::min(text.find(' '), text.size());
    line = fmt::format(R"({{"jsonrpc":"2.0","id":1,"method":"{}","params":{}}})",
                       text.substr(0, gap), gap < text.size() ? text.substr(gap) : "{}");
  }
  try {
    Json message = rpc::parse_line(line);
    return confine(message, folder) ? rpc::to_line(message) : line;
  } catch (const rpc::Error&) {
    return line;
  }
}

OpenedRig opened_rig(bool with_signals) {
  static const std::array<RigSources, 2> sources = {{{{"rig", kRig}}, {{"rig", kSignalRig}}}};
  static const std::array rigs = {parse_rig(sources[0]), parse_rig(sources[1])};
  const std::size_t chosen = with_signals ? 1 : 0;
  return {.sources = sources[chosen], .rig = rigs[chosen]};
}

class Daemon {
 public:
  Daemon(fs::path folder, bool with_signals)
      : folder_(std::move(folder)), with_signals_(with_signals) {
    bench_.set_wavelength(500);
  }

  int refusals_of(std::string_view script) {
    run_to_end(*loop_, serve(script));
    bench_.advance(1);
    bench_.advance(1);
    insist(bench_.led_level() < 1e-9 && bench_.lamp_level() < 1e-9, "the daemon ends in the dark");
    insist(!others_on_, "the daemon ends with no background and no current");
    return replies_->refusals;
  }

 private:
  Task<> serve(std::string_view script) {
    co_await engine_.connect();
    bool working = true;
    start(engine_.work(), [&] { working = false; });
    int unanswered = 0;
    while (!script.empty() && working) {
      std::string_view text = script.substr(0, script.find('\n'));
      script.remove_prefix(std::min(text.size() + 1, script.size()));
      for (int i = 0; text.empty() && i < kTurnsAnEmptyLine; ++i) co_await turn();
      if (text.empty()) continue;
      const bool waits = !text.starts_with('&');
      ++unanswered;
      start(requests_.answer_line(replies_, request_of(text.substr(waits ? 0 : 1), folder_)),
            [&] { --unanswered; });
      while (waits && unanswered > 0) co_await turn();
    }
    engine_.shut_down();
    while (working || unanswered > 0) co_await turn();
  }

  void start(Task<> task, std::function<void()> done) {
    spawn(*loop_, std::move(task), [done = std::move(done)](const std::exception_ptr& error) {
      if (error) std::rethrow_exception(error);
      done();
    });
  }

  // While the board has no program, the thread that writes the session gets a moment.
  Task<> turn() {
    const bool played = board_->run(kTurnS, true) > 0;
    line_.say(std::exchange(board_->output(), {}));
    co_await sleep_for(*loop_, std::chrono::microseconds(played ? 0 : 50));
    for (int i = 0; i < 4; ++i) co_await sleep_for(*loop_, {});
  }

  std::unique_ptr<sim::SimulatedBoard> make_board() {
    if (!with_signals_) return sim::make_native_board(bench_, {});
    const auto probe = [this](const sim::SignalWiring::Codes& codes) {
      others_on_ = codes[1] != 0 || codes[sim::SignalWiring::kCurrentOutput] != wire::kSignedZero;
    };
    return sim::make_native_board(bench_, {}, {.probe = probe});
  }

  fs::path folder_;
  bool with_signals_;
  bool others_on_ = false;
  sim::Bench bench_{{}, std::make_unique<Photodiode>(), [](double) { return 1.0; }};
  std::unique_ptr<sim::SimulatedBoard> board_ = make_board();
  std::shared_ptr<EventLoop> loop_ = make_event_loop();
  FarEnd line_{[this](std::string_view bytes) {
    board_->receive(bytes);
    return std::exchange(board_->output(), {});
  }};
  Unheard observer_;
  Engine engine_{*loop_, opened_rig(with_signals_), observer_};
  Mail mail_{*loop_};
  Requests requests_{&engine_, *loop_, *loop_, mail_};
  std::shared_ptr<Replies> replies_ = std::make_shared<Replies>();
};

bool run(std::string_view input) {
  const fs::path folder = scratch_folder() / "sessions";
  fs::remove_all(folder);
  fs::create_directory(folder);
  const bool with_signals = input.starts_with('+');
  return Daemon(folder, with_signals).refusals_of(input.substr(with_signals ? 1 : 0)) == 0;
}

Texts seeds() {
  const auto text = [](const char* toml) { return fmt::format(R"({{"text":"{}"}})", toml); };
  const std::string pulse = text(
      R"(protocol='pulse'\namplitudes=0.9\nwidth_ms=5\nsweep_ms=50\nadapt_s=0\nrepeats=99999)");
  const std::string sine =
      text(R"(protocol='sine'\nmean_levels=0.4\nmodulation=0.5\nfrequencies_hz=9\ncycles=9999)");
  const std::string scan = text(R"(protocol='spectral-scan'\nwavelengths_nm=500\nramp_ms=500)");
  const std::string open = "open {\"session\":\"/s\",\"cell\":\"a\"}\n";
  const std::string by_hand =
      "light {\"level\":0.1,\"flash_level\":0.1}\nflash {\"level\":0.1,\"width_ms\":5}\n\nwedge "
      "{\"density\":1}\n"
      "shutter {\"open\":true}\n\nwavelength {\"wavelength_nm\":400}\n\nstop";
  return {R"([{"jsonrpc":"2.0","id":"a","method":"status"},{"jsonrpc":"2.0","method":"stop"}])",
          "subscribe {\"topics\":[\"trace\"]}\nunsubscribe\nshutdown",
          "criterion {\"value\":5}\ncheck {\"experiments\":[" + pulse + "," + scan + "]}",
          by_hand,
          ("+light {\"level\":0.1,\"led\":\"uv\"}\ncurrent {\"current_na\":-0.5}\n\n"
           "flash {\"level\":0.1,\"width_ms\":5,\"led\":\"green\"}\n\n"
           "axis {\"axis\":\"polariser\",\"degrees\":45}\n\nconfirm\n\nstatus"),
          open + "describe {\"species\":\"b\"}\nnew_cell\n&note {\"text\":\"c\"}\nclose",
          "run {\"session\":\"/s\",\"experiments\":[" + pulse +
              "]}\n\n\n&pause\nresults {\"max_points\":9}\nresume\n\nstop\nresults",
          open + "queue {\"experiments\":[" + pulse + "," + sine + "," + sine +
              "]}\nreorder {\"experiments\":[3]}\ncancel {\"experiment\":2}\n"
              "replace {\"experiment\":3," +
              sine.substr(1) + "\n\n\nstatus",
          open + "criterion {\"value\":5}\nqueue {\"experiments\":[" + scan + "]}\n\n\nstatus"};
}

Texts words() {
  Texts words = {"\n\n", "&", "null", "true", "[]", "{}", "1e308", "-1", "18446744073709551615"};
  for (const char* line : {"pause",
                           "resume",
                           "stop",
                           "close",
                           "confirm",
                           "status",
                           "results",
                           "new_cell",
                           "shutdown",
                           R"(reject {"sweeps":[1]})",
                           R"(restore {"sweeps":[1,2]})",
                           R"(cancel {"experiment":1})",
                           R"(open {"session":"/ab"})",
                           R"(light {"level":0.5})",
                           R"(light {"level":0.01,"flash_level":0.5})",
                           R"(flash {"source":"lamp","width_ms":20})",
                           R"(new_cell {"end_experiment":true})",
                           R"(note {"text":""})",
                           R"(current {"current_na":-0.5})",
                           R"(axis {"axis":"polariser","degrees":45})",
                           R"(light {"level":0.2,"led":"green"})",
                           R"(flash {"level":0.2,"width_ms":5,"led":"uv"})"}) {
    words.push_back(fmt::format("\n{}\n", line));
    words.push_back(fmt::format("\n&{}\n", line));
  }
  return words;
}

const bool kAdded = add_target(
    {.name = "requests", .run = run, .seeds = seeds, .words = words, .most_bytes = 1024});

}  // namespace
}  // namespace photorig::fuzz
