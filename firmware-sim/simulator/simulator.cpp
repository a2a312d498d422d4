#include "firmware-sim/simulator/simulator.h"

#include <fmt/format.h>
#include <poll.h>

#include <algorithm>
#include <chrono>
#include <vector>

#include "firmware-sim/boards/mega2560/adc.h"
#include "firmware-sim/boards/mega2560/image.h"
#include "firmware-sim/boards/mega2560/mega2560_board.h"
#include "firmware-sim/boards/native/native_board.h"
#include "firmware-sim/boards/pico/pico_board.h"
#include "firmware-sim/simulator/bench_signals.h"
#include "firmware-sim/simulator/data_sheet.h"
#include "firmware-sim/simulator/simulation_settings.h"
#include "protocols/errors.h"
#include "protocols/rig/emission.h"

namespace photorig::sim {
namespace {

// What may wait for a host that does not read. Past it, lockstep waits and a free bench loses
// bytes.
constexpr std::size_t kLineBufferBytes = std::size_t{1} << 16;
constexpr int kTurnMs = 2;
constexpr double kShortestStepS = 1e-6;
// The host waits for a reset by the wall clock, and a slowed or starved bench takes longer over it.
constexpr double kBootWaitMs = 5000;
constexpr double kLongestBootWaitMs = 20000;

bool is_lockstep(const Settings& simulation, const SimulatorOptions& options) {
  std::string clock = options.clock;
  if (clock.empty()) clock = simulation.text("simulation.clock");
  if (clock.empty()) clock = options.default_clock;
  return clock == "lockstep";
}

void warn_of_other_converter(const Settings& simulation, int own_bits) {
  const std::int64_t bits = simulation.integer("simulation.adc_bits");
  if (!simulation.has("simulation.adc_bits") || bits == own_bits) return;
  fmt::print(stderr,
             "photorig-sim: warning: simulation.adc_bits = {} does not apply to simulation.board = "
             "{:?}, whose converter has {} bits\n",
             bits, simulation.text("simulation.board"), own_bits);
}

LineDamageRates damage_rates(const Settings& simulation) {
  return {simulation.number("simulation.faults.byte_error_rate"),
          simulation.number("simulation.faults.frame_loss_rate"),
          simulation.number("simulation.faults.frame_doubling_rate"),
          simulation.number("simulation.faults.frame_splitting_rate")};
}

std::unique_ptr<BenchFolder> open_folder(const Settings& simulation,
                                         const std::filesystem::path& rig_folder, Bench& bench) {
  const std::string name = simulation.text("simulation.faults.folder");
  if (name.empty()) return nullptr;
  auto folder = std::make_unique<BenchFolder>(absolute(rig_folder / name), bench);
  bench.watch_light([log = folder.get()] { log->log_light(); });
  return folder;
}

void refuse_native_faults(const Settings& simulation) {
  for (const char* key : {"simulation.faults.boot_noise_s", "simulation.faults.skipped_samples",
                          "simulation.faults.slipped_bits", "simulation.wire_protocol"}) {
    if (!simulation.has(key)) continue;
    simulation.refuse({key}, fmt::format("{} needs simulation.board = \"native\"", key));
  }
}

}  // namespace

Simulator::Simulator(const SourceText& rig, const std::filesystem::path& folder,
                     const SimulatorOptions& options)
    : simulation_(parse_simulation(rig)),
      seed_(options.seed.value_or(simulation_.integer("simulation.seed"))),
      lockstep_(is_lockstep(simulation_, options)),
      pace_(options.speed),
      to_board_(damage_rates(simulation_), {seed_, 20}),
      to_host_(damage_rates(simulation_), {seed_, 4}),
      bench_settings_(bench_settings(simulation_, check_rig_keys(rig), seed_,
                                     read_spectrum_files(check_rig_keys(rig), folder))),
      bench_(make_bench(bench_settings_, simulation_, folder)),
      folder_(open_folder(simulation_, folder, bench_)),
      board_cable_(link_for("board")) {
  const Settings devices = check_rig_keys(rig);
  const BoardSettings board{
      .adc_bits = static_cast<int>(simulation_.integer("simulation.adc_bits")),
      .seed = seed_,
      .drives_shutter = !is_emulated(devices, "shutter"),
      .drives_light = !is_emulated(devices, "light"),
      .boot_noise_s = simulation_.number("simulation.faults.boot_noise_s"),
      .skipped_samples = simulation_.integer("simulation.faults.skipped_samples"),
      .slipped_bits = static_cast<int>(simulation_.integer("simulation.faults.slipped_bits")),
      .has_coarse_outputs = !is_led_array(simulation_) && !options.signals,
      .has_noisy_inputs = !is_led_array(simulation_) || !bench_settings_.loopback};
  if (simulation_.text("simulation.board") == "mega2560") {
    warn_of_other_converter(simulation_, Adc::kBits);
    refuse_native_faults(simulation_);
    board_ = make_mega2560_board(bench_, board, read_image(mega2560_image_path()));
  } else if (simulation_.text("simulation.board") == "pico") {
    warn_of_other_converter(simulation_, kPicoAdcBits);
    refuse_native_faults(simulation_);
    board_ = make_pico_board(bench_, board);
  } else if (simulation_.integer("simulation.wire_protocol") == 2) {
    const SignalWiring own{.has_spare_current =
                               bench_settings_.current_output == SignalWiring::kSpareCurrentOutput};
    board_ = make_native_board(bench_, board, options.signals.value_or(own));
  } else {
    board_ = make_native_board(bench_, board);
  }
  if (board_->resets_when_opened()) {
    board_cable_.watch_for_hosts();
    wiring_["board.boot_wait_ms"] = fmt::format(
        "{:.0f}", std::clamp(kBootWaitMs / options.speed, kBootWaitMs, kLongestBootWaitMs));
  }
  if (!devices.has("board.usb_id") && !devices.has("board.usb_serial")) {
    wiring_["board.port"] = fmt::format("{:?}", board_cable_.path());
  }
  add_instruments(devices);
  try {
    schedule(simulation_.text("simulation.faults.script"));
  } catch (const InputError& error) {
    simulation_.refuse({"simulation.faults.script"},
                       fmt::format("simulation.faults.script: {}", error.what()));
  }
}

std::string Simulator::description() const {
  return fmt::format("# seed {}, {}\n{}", seed_, lockstep_ ? "in lockstep" : "running free",
                     data_sheet(bench_settings_, wiring_));
}

void Simulator::run(int lifeline) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point last_turn = Clock::now();
  for (bool busy = true; wait(lifeline, busy);) {
    inject_faults();
    take_input();
    const Clock::time_point now = Clock::now();
    pace_.wall_passed(std::chrono::duration<double>(now - last_turn).count(), waits_for_host());
    last_turn = now;
    busy = advance() > 0 && pace_.behind();
    give_output();
    if (folder_) folder_->flush();
  }
}

bool Simulator::wait(int lifeline, bool busy) {
  const auto events = [](const std::string& unsent) {
    return static_cast<short>(unsent.empty() ? POLLIN : POLLIN | POLLOUT);
  };
  std::vector<pollfd> watched = {{lifeline, 0, 0}, {board_cable_.descriptor(), events(unsent_), 0}};
  for (Instrument& instrument : instruments_) {
    watched.push_back({instrument.cable.descriptor(), events(instrument.emulator->output()), 0});
  }
  if (folder_) watched.push_back({folder_->pipe_descriptor(), POLLIN, 0});
  poll(watched.data(), watched.size(), busy ? 0 : kTurnMs);
  return watched.front().revents == 0;
}

void Simulator::take_input() {
  for (Instrument& instrument : instruments_) {
    if (const std::string bytes = instrument.cable.read(); !bytes.empty()) {
      instrument.emulator->receive(bytes);
    }
    if (lockstep_) instrument.emulator->finish();
  }
  std::string bytes = board_cable_.read();
  if (board_cable_.was_opened()) {
    board_->port_opened();
    pace_.port_opened();
    // These may be the last host's parting words, which a real line would have delivered by now.
    bytes.clear();
    unsent_.clear();
  }
  if (board_->booting()) pace_.heard_host();
  bytes = to_board_.carry(std::move(bytes), faults_.in_force(Fault::Kind::kNoise));
  if (!bytes.empty()) {
    board_->receive(bytes);
    pace_.heard_host();
  }
}

double Simulator::advance() {
  if (pace_.allowed_s() <= 0 || (lockstep_ && unsent_.size() > kLineBufferBytes)) return 0;
  const double interval_s = std::min(
      pace_.allowed_s(), std::max(faults_.next_change_s() - bench_.time_s(), kShortestStepS));
  const double passed_s = board_->run(interval_s, waits_for_host());
  pace_.simulated(passed_s);
  for (Instrument& instrument : instruments_) instrument.emulator->advance(passed_s);
  return passed_s;
}

void Simulator::give_output() {
  const std::string fresh =
      to_host_.carry(std::exchange(board_->output(), {}), faults_.in_force(Fault::Kind::kNoise));
  if (lockstep_ || unsent_.size() < kLineBufferBytes) unsent_ += fresh;
  board_cable_.write(unsent_);
  for (Instrument& instrument : instruments_) instrument.cable.write(instrument.emulator->output());
}

}  // namespace photorig::sim
