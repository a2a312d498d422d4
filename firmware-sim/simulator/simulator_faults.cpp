// How the faults of a script or of the pipe reach cables, board, instruments and bench.
#include <fmt/format.h>

#include <algorithm>

#include "firmware-sim/simulator/simulator.h"
#include "protocols/errors.h"

namespace photorig::sim {

using Kind = Fault::Kind;

std::filesystem::path Simulator::link_for(const std::string& role) const {
  return folder_ ? folder_->path() / role : std::filesystem::path();
}

void Simulator::check_fault(const Fault& fault) const {
  if (fault.kind == Kind::kStarve && simulation_.text("simulation.board") != "native") {
    throw InputError(fmt::format("{:?} needs simulation.board = \"native\"", fault.text));
  }
  if (fault.kind == Kind::kMark || fault.role.empty()) return;
  std::vector<std::string> roles = {fault.kind == Kind::kJam ? "wedge" : "board"};
  for (const Instrument& instrument : instruments_) {
    roles.insert(roles.end(), instrument.roles.begin(), instrument.roles.end());
  }
  if (std::ranges::count(roles, fault.role) == 0) {
    throw InputError(fmt::format("in {:?}, the role must be one of {} on this bench", fault.text,
                                 fmt::join(roles, ", ")));
  }
  if (fault.kind == Kind::kUnplug && !folder_) {
    throw InputError(fmt::format(
        "{:?} needs simulation.faults.folder, for a name that outlasts the port", fault.text));
  }
}

void Simulator::schedule(std::string_view script) {
  const std::vector<Fault> faults = parse_faults(script);
  for (const Fault& fault : faults) check_fault(fault);
  for (const Fault& fault : faults) faults_.add(fault, bench_.time_s());
}

void Simulator::inject_faults() {
  try {
    if (folder_) schedule(folder_->read_pipe());
  } catch (const InputError& error) {
    fmt::print(stderr, "photorig-sim: {}\n", error.what());
    folder_->log_event("refused");
  }
  if (faults_.next_change_s() > bench_.time_s()) return;
  for (const Fault& fault : faults_.advance_to(bench_.time_s())) {
    if (folder_) folder_->log_event(fault.text);
    if (fault.kind == Kind::kReset) board_->reset();
    if (fault.kind == Kind::kHang) board_->hang();
    if (fault.kind == Kind::kStarve) board_->starve();
  }
  board_cable_.set_plugged(!faults_.in_force(Kind::kUnplug, "board"));
  board_cable_.set_silent(faults_.in_force(Kind::kSilence, "board"));
  for (Instrument& instrument : instruments_) {
    const auto suffers = [&](Kind kind) {
      return std::ranges::any_of(
          instrument.roles, [&](const std::string& role) { return faults_.in_force(kind, role); });
    };
    instrument.cable.set_plugged(!suffers(Kind::kUnplug));
    instrument.cable.set_silent(suffers(Kind::kSilence));
    instrument.emulator->quirks().erase(Quirk::kJammed);
    if (suffers(Kind::kJam)) instrument.emulator->quirks().insert(Quirk::kJammed);
  }
  bench_.set_troubles({.wedge_jammed = faults_.in_force(Kind::kJam, "wedge"),
                       .cell_lost = faults_.in_force(Kind::kLoseCell),
                       .clipped = faults_.in_force(Kind::kClip),
                       .test_pulse = faults_.in_force(Kind::kTestPulse)});
}

// A bench that waited for a host it cannot hear would wait for ever, with the light on.
bool Simulator::waits_for_host() const {
  return lockstep_ && !faults_.in_force(Kind::kUnplug) && !faults_.in_force(Kind::kSilence);
}

}  // namespace photorig::sim
