#include "host/engine/live_rig.h"

#include <fmt/format.h>

#include <vector>

#include "drivers/discovery.h"
#include "drivers/serial_port.h"
#include "protocols/control/messages.h"

namespace photorig {
namespace {

const std::string kWavelength = "wavelength_nm";
const std::string kWedge = "wedge_steps";
const std::string kShutter = "shutter_open";
const std::string kDrive = "light_drive";

// These hold on to their device, since nobody waits for them.
Task<> shut(std::shared_ptr<Shutter> shutter) {
  const Reached<bool> open = co_await shutter->set_open(false);
  if (open.value) throw DeviceError("shutter: it stays open");
}
Task<> put_out(std::shared_ptr<LightSource> light) { co_await light->set_drive(0); }

}  // namespace

LiveRig::LiveRig(EventLoop& loop, Rig rig, Hooks hooks)
    : loop_(loop),
      rig_(std::move(rig)),
      hooks_(std::move(hooks)),
      board_(std::make_unique<Board>(loop, rig_.board, hooks_.stream, hooks_.on_board_change)),
      instruments_(make_instruments(loop, rig_, hooks_.ask_user)) {}

Task<> LiveRig::connect() {
  // What stays lit without a host comes first, so that a missing board cannot keep it so. What
  // moves comes last.
  if (instruments_.shutter) co_await instruments_.shutter->connect();
  shutter_may_be_open_ = false;
  if (instruments_.light) co_await instruments_.light->connect();
  source_may_be_on_ = false;
  board_->offer_signals();
  board_info_ = co_await board_->connect();
  if (instruments_.selector) co_await instruments_.selector->connect();
  if (instruments_.wedge) co_await instruments_.wedge->connect();
  for (const auto& axis : instruments_.axes) co_await axis.second->connect();
  co_await make_safe();
  const std::vector<Port> ports = list_ports();
  for (DeviceSpec* device : {&rig_.board.device, &rig_.shutter.device, &rig_.light.device,
                             &rig_.selector.device, &rig_.wedge.device}) {
    *device = bound_to_port(*device, ports);
  }
  for (AxisSpec& axis : rig_.axes) axis.device = bound_to_port(axis.device, ports);
}

Task<> LiveRig::reconnect() {
  const SegmentNumber next_segment = board_->next_segment();
  board_ = std::make_unique<Board>(loop_, rig_.board, hooks_.stream, hooks_.on_board_change);
  board_->number_segments_from(next_segment);
  instruments_ = make_instruments(loop_, rig_, hooks_.ask_user);
  states_.clear();
  co_await connect();
}

Task<> LiveRig::start_stream(const Apparatus& apparatus, SampleIndex first_sample, bool streams) {
  back_end_ = back_end_for(apparatus, streams);
  const std::shared_ptr<const BackEnd> back_end = back_end_;
  co_await back_end->start(*board_, first_sample);
}

Task<bool> LiveRig::enqueue(Epochs epochs) {
  co_return co_await back_end_->enqueue(*board_, epochs);
}

std::vector<std::string> LiveRig::warnings() const {
  std::vector<std::string> all = board_->warnings();
  const std::initializer_list<const Instrument*> instruments = {
      instruments_.shutter.get(), instruments_.light.get(), instruments_.selector.get(),
      instruments_.wedge.get()};
  for (const Instrument* instrument : instruments) {
    if (instrument == nullptr) continue;
    for (std::string& text : instrument->warnings()) all.push_back(std::move(text));
  }
  for (const auto& axis : instruments_.axes) {
    for (std::string& text : axis.second->warnings()) all.push_back(std::move(text));
  }
  return all;
}

bool LiveRig::is_at(const std::string& name, double value) const {
  const auto found = states_.find(name);
  return found != states_.end() && found->second.value == value;
}

bool LiveRig::serial_shutter_is(bool open) const { return is_at(kShutter, open ? 1 : 0); }

void LiveRig::reach(const std::string& name, Reached<double> state) {
  states_[name] = state;
  hooks_.on_state(name, state);
}

Task<> LiveRig::select_wavelength(double wavelength_nm) {
  // A hand can move a wheel, so it is asked every time. The user is asked only for a change.
  const bool manual = rig_.selector.device.driver == "manual";
  if (!instruments_.selector || (manual && is_at(kWavelength, wavelength_nm))) co_return;
  co_await set_serial_shutter(false);
  forget(kWavelength);
  const Reached<double> state = co_await instruments_.selector->select(wavelength_nm);
  reach(kWavelength, state);
}

Task<double> LiveRig::move_stage(double steps) {
  if (!instruments_.wedge) co_return steps;
  co_await set_serial_shutter(false);
  forget(kWedge);
  Reached<double> state = co_await instruments_.wedge->move_to(steps / rig_.wedge.steps_per_turn);
  state.value *= rig_.wedge.steps_per_turn;
  reach(kWedge, state);
  co_return state.value;
}

Task<double> LiveRig::turn_axis(std::string name, double degrees) {
  const std::string state_name = message::bench::degrees_of(name);
  // As with the selector, the user is asked only for a change.
  if (rig_.axis_named(name).device.driver == "manual" && is_at(state_name, degrees))
    co_return degrees;
  forget(state_name);
  const std::shared_ptr<Axis> axis = instruments_.axes.at(name);
  const Reached<double> state = co_await axis->turn_to(degrees);
  reach(state_name, state);
  co_return state.value;
}

AxisPositions LiveRig::axis_positions() const {
  AxisPositions positions;
  for (const AxisSpec& axis : rig_.axes) {
    const auto state = states_.find(message::bench::degrees_of(axis.name));
    if (state != states_.end()) positions[axis.name] = state->second.value;
  }
  return positions;
}

Task<> LiveRig::set_serial_shutter(bool open) {
  if (!instruments_.shutter || serial_shutter_is(open)) co_return;
  forget(kShutter);
  const std::int64_t darkenings = darkenings_;
  shutter_may_be_open_ = shutter_may_be_open_ || open;
  const Reached<bool> state = co_await instruments_.shutter->set_open(open);
  if (open && darkenings != darkenings_) co_return;
  shutter_may_be_open_ = state.value;
  reach(kShutter, {state.value ? 1.0 : 0.0, state.confirmed});
}

Task<> LiveRig::set_serial_drive(double drive) {
  if (!instruments_.light || (drive == 0 && is_at(kDrive, 0))) co_return;
  forget(kDrive);
  const std::int64_t darkenings = darkenings_;
  source_may_be_on_ = source_may_be_on_ || drive > 0;
  const Reached<double> state = co_await instruments_.light->set_drive(drive);
  if (drive > 0 && darkenings != darkenings_) co_return;
  source_may_be_on_ = state.value > 0;
  reach(kDrive, state);
}

void LiveRig::darken() {
  board_->halt();
  ++darkenings_;
  if (instruments_.shutter && !is_at(kShutter, 0)) {
    forget(kShutter);
    start_darkening(shut(instruments_.shutter), &LiveRig::shutter_may_be_open_);
  }
  if (instruments_.light && !is_at(kDrive, 0)) {
    forget(kDrive);
    start_darkening(put_out(instruments_.light), &LiveRig::source_may_be_on_);
  }
}

// A failure shows in may_be_lit(), and again in make_safe().
void LiveRig::start_darkening(Task<> order, bool LiveRig::* may_be_lit) {
  ++darkening_;
  spawn(loop_, std::move(order),
        [this, may_be_lit, alive = std::weak_ptr(alive_)](const std::exception_ptr& failure) {
          if (alive.expired()) return;
          --darkening_;
          if (!failure) this->*may_be_lit = false;
          hooks_.on_darkened();
        });
}

std::string LiveRig::may_be_lit() const {
  std::vector<std::string> devices;
  if (shutter_may_be_open_) devices.push_back(device_label(rig_.shutter.device));
  if (source_may_be_on_) devices.push_back(device_label(rig_.light.device));
  return fmt::format("{}", fmt::join(devices, " and "));
}

Task<> LiveRig::make_safe() {
  darken();
  std::vector<Task<>> steps;
  steps.push_back(set_serial_shutter(false));
  steps.push_back(set_serial_drive(0));
  steps.push_back(board_->halt_and_confirm());
  std::exception_ptr failure;
  for (Task<>& step : steps) {
    try {
      co_await std::move(step);
    } catch (const std::exception&) {
      if (!failure) failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
}

}  // namespace photorig
