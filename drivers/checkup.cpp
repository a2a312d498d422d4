#include "drivers/checkup.h"

#include <fmt/format.h>

#include <algorithm>

#include "drivers/board_checkup.h"
#include "drivers/instruments/makers.h"
#include "drivers/serial_port.h"
#include "protocols/rig/signals.h"

namespace photorig {
namespace {

constexpr const char* kOwnPortWarning =
    "It is on its own serial port, so the board's firmware cannot make it safe: if the host dies "
    "or "
    "the cable is cut, it stays as it was, even with the light on.";
constexpr const char* kNotDark =
    "connected, but not moved: the cell is not known to be in the dark";

const char* certainty(bool confirmed) { return confirmed ? "confirmed" : "commanded"; }

// Puts the step's text into `result`, or else its failure into the finding.
Task<> attempt(DeviceFinding& finding, std::string& result, Task<std::string> step) {
  if (!finding.ok) co_return;
  try {
    result = co_await std::move(step);
  } catch (const DeviceError& error) {
    finding.ok = false;
    finding.detail = error.what();
  }
}

class Checkup {
 public:
  Checkup(EventLoop& loop, const Rig& rig)
      : rig_(rig), board_checkup_(loop, rig), instruments_(make_instruments(loop, rig, {})) {
    if (selector_has_shutter()) {
      instruments_.selector = std::dynamic_pointer_cast<WavelengthSelector>(
          make_cornerstone({.loop = loop, .device = selector_.device, .stay_dark = true}));
    }
  }

  // What can stop light comes before what moves.
  Task<std::vector<DeviceFinding>> run() {
    co_await connect(shutter_, instruments_.shutter);
    co_await connect(light_, instruments_.light);
    co_await attempt(board_, board_.identity, board_checkup_.connect());
    board_.warnings = board_checkup_.warnings();
    co_await attempt(board_, board_.detail, board_checkup_.take_samples());
    co_await connect(selector_, instruments_.selector);
    co_await connect(wedge_, instruments_.wedge);
    co_await connect(meter_, instruments_.power_meter);

    co_await attempt(shutter_, shutter_.detail, close_shutter());
    co_await attempt(light_, light_.detail, put_light_out());
    co_await attempt(selector_, selector_.detail, move_selector());
    co_await attempt(wedge_, wedge_.detail, move_wedge());
    co_await attempt(meter_, meter_.detail, measure_darkness());

    if (instruments_.shutter) shutter_.warnings.emplace_back(kOwnPortWarning);
    if (instruments_.light) light_.warnings.emplace_back(kOwnPortWarning);
    std::vector<DeviceFinding> findings = {board_, light_, shutter_, wedge_, selector_, meter_};
    if (!rig_.leds.empty()) findings.erase(findings.begin() + 1);
    add_signals(findings);
    for (const AxisSpec& axis : rig_.axes) {
      DeviceFinding finding{axis.device};
      co_await connect(finding, instruments_.axes.at(axis.name));
      co_await attempt(finding, finding.detail, turn(axis, finding));
      findings.push_back(finding);
    }
    std::erase_if(findings, [](const DeviceFinding& finding) { return !finding.device.present(); });
    co_return findings;
  }

 private:
  static Task<> connect(DeviceFinding& finding, std::shared_ptr<Instrument> instrument) {
    if (!instrument) co_return;
    co_await attempt(finding, finding.identity, instrument->connect());
    finding.warnings = instrument->warnings();
  }

  void need_board(const DeviceFinding& finding) const {
    if (board_.ok) return;
    throw DeviceError(finding.device.role + ": it is worked by the board, which failed");
  }

  // Never opened, since nothing else is sure to keep the lamp from the cell.
  Task<std::string> close_shutter() {
    if (shutter_.device.on_board()) need_board(shutter_);
    Reached<bool> state;
    if (instruments_.shutter) state = co_await instruments_.shutter->set_open(false);
    co_return fmt::format("closed ({}), and not opened", certainty(state.confirmed));
  }

  Task<std::string> put_light_out() {
    if (light_.device.on_board()) need_board(light_);
    Reached<double> state;
    if (instruments_.light) state = co_await instruments_.light->set_drive(0);
    co_return fmt::format("dark ({}), and not lit", certainty(state.confirmed));
  }

  bool selector_has_shutter() const { return selector_.device.driver == "newport-cornerstone"; }

  bool lamp_is_dark() const {
    // With neither shutter nor selector, the rig has no lamp.
    if (!shutter_.device.present() && !selector_.device.present()) return true;
    return (shutter_.device.present() && shutter_.ok) || (selector_has_shutter() && selector_.ok);
  }

  Task<std::string> move_selector() {
    if (!instruments_.selector || selector_.device.driver == "manual") {
      co_return "nothing to move: you will be asked for each wavelength";
    }
    if (!lamp_is_dark()) co_return kNotDark;
    std::vector<double> choices_nm = selector_.device.wavelengths_nm;
    std::erase(choices_nm, 0.0);
    if (choices_nm.empty()) choices_nm = {500, 550};
    // It may stand at either of the two already.
    const Reached<double> there = co_await instruments_.selector->select(choices_nm.back());
    const Reached<double> back = co_await instruments_.selector->select(choices_nm.front());
    selector_.moved = true;
    co_return fmt::format("moved to {:.0f} nm, then to {:.0f} nm ({})", there.value, back.value,
                          certainty(there.confirmed && back.confirmed));
  }

  Task<std::string> move_wedge() {
    const WedgeSpec& wedge = rig_.wedge;
    if (!wedge.device.present()) co_return std::string();
    if (wedge.is_filter_set) co_return "nothing to move: you will be asked for each filter";
    if (!instruments_.wedge) need_board(wedge_);
    if (wedge.free_running()) co_return co_await board_checkup_.watch_free_wedge();
    if (!lamp_is_dark() || !light_.ok) co_return kNotDark;
    std::string detail;
    if (instruments_.wedge) {
      const Reached<double> there =
          co_await instruments_.wedge->move_to(wedge.positions.back() / wedge.steps_per_turn);
      const Reached<double> back =
          co_await instruments_.wedge->move_to(wedge.positions.front() / wedge.steps_per_turn);
      detail = fmt::format("moved to its clear end and its dense end ({})",
                           certainty(there.confirmed && back.confirmed));
    } else {
      detail = co_await board_checkup_.move_wedge();
    }
    wedge_.moved = true;
    co_return detail;
  }

  // Those of the board, which has been tried with all of them set up.
  void add_signals(std::vector<DeviceFinding>& findings) const {
    const auto add = [&](const std::string& role, const auto& describe) {
      DeviceFinding& finding =
          findings.emplace_back(DeviceFinding{{.role = role, .driver = "board"}});
      try {
        need_board(finding);
        finding.detail = describe();
      } catch (const DeviceError& error) {
        finding.ok = false;
        finding.detail = error.what();
      }
    };
    for (const LightSpec& led : rig_.leds) {
      add("leds." + led.name, [&] {
        return fmt::format("output {}, {:g} nm: dark (commanded), and not lit", led.channel,
                           led.wavelength_nm);
      });
      std::vector<std::string>& warnings = findings.back().warnings;
      if (!led.photons_per_cm2_s)
        warnings.emplace_back("Its photons are unknown until it is calibrated.");
      if (led.emission.photons.empty())
        warnings.emplace_back("Its spectrum is unknown: give width_nm or spectrum.");
    }
    for (std::size_t i = 0; i < rig_.inputs.size(); ++i) {
      add("inputs." + rig_.inputs[i].name, [&] {
        return fmt::format("input {}: {}", rig_.inputs[i].channel,
                           board_checkup_.reading(kPairChannels + i));
      });
    }
    if (!rig_.current) return;
    add("current", [&] {
      return fmt::format("output {}, capped at {:g} nA: at zero (commanded), and not driven",
                         rig_.current->channel, rig_.current->max_na);
    });
  }

  Task<std::string> turn(const AxisSpec& axis, DeviceFinding& finding) {
    if (axis.device.driver == "manual")
      co_return "nothing to move: you will be asked for each angle";
    if (axis.device.role != kPolariserRole) {
      co_return "connected, but not moved: its arm could meet the electrode on its way home";
    }
    if (!lamp_is_dark() || !light_.ok) co_return kNotDark;
    const std::shared_ptr<Axis> stage = instruments_.axes.at(axis.name);
    const double zero_deg = std::clamp(0.0, axis.min_deg, axis.max_deg);
    const Reached<double> there = co_await stage->turn_to(std::min(zero_deg + 10, axis.max_deg));
    const Reached<double> back = co_await stage->turn_to(zero_deg);
    finding.moved = true;
    co_return fmt::format("turned to {:.0f} degrees, then to {:.0f} ({})", there.value, back.value,
                          certainty(there.confirmed && back.confirmed));
  }

  Task<std::string> measure_darkness() {
    if (!instruments_.power_meter) co_return std::string();
    const double at_nm = rig_.light.wavelength_nm;
    const double power_w = co_await instruments_.power_meter->measure_watts(at_nm);
    co_return fmt::format("reads {:.2g} W, taken as {:g} nm", power_w, at_nm);
  }

  Rig rig_;
  BoardCheckup board_checkup_;
  Instruments instruments_;
  DeviceFinding board_{rig_.board.device};
  DeviceFinding light_{rig_.light.device};
  DeviceFinding shutter_{rig_.shutter.device};
  DeviceFinding wedge_{rig_.wedge.device};
  DeviceFinding selector_{rig_.selector.device};
  DeviceFinding meter_{rig_.power_meter};
};

}  // namespace

Task<std::vector<DeviceFinding>> check_up(EventLoop& loop, Rig rig) {
  Checkup checkup(loop, rig);
  co_return co_await checkup.run();
}

}  // namespace photorig
