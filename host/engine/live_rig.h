// A connected rig: the board and the instruments, and the state that each last reached.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "drivers/back_end.h"
#include "drivers/instruments.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

class LiveRig {
 public:
  struct Hooks {
    StreamListener& stream;
    // The board has halted by itself, or failed.
    std::function<void()> on_board_change;
    // `name` is a key of states().
    std::function<void(const std::string& name, Reached<double> state)> on_state;
    AskUser ask_user;
    // is_darkening() may have changed.
    std::function<void()> on_darkened = [] {};
  };

  LiveRig(EventLoop& loop, Rig rig, Hooks hooks);

  // Connects to the board and every instrument that experiments use, and leaves them dark.
  // Throws DeviceError.
  Task<> connect();
  // The same, after closing every port. Epochs are numbered on from where they were.
  Task<> reconnect();
  // Leaves the board sampling at the apparatus's rate, and halted.
  // `streams` says whether waveforms are to be played.
  Task<> start_stream(const Apparatus& apparatus, SampleIndex first_sample, bool streams = false);
  // Appends to the board's program. False if the board has halted.
  Task<bool> enqueue(Epochs epochs);
  // That of the stream.
  int protocol() const { return back_end_->protocol(); }

  // For the instruments on their own ports. Each does nothing where the board has the role.
  Task<> select_wavelength(double wavelength_nm);
  // Returns where the wedge stands.
  Task<double> move_stage(double steps);
  // Returns where the axis stands.
  Task<double> turn_axis(std::string name, double degrees);
  Task<> set_serial_shutter(bool open);
  Task<> set_serial_drive(double drive);
  bool has_serial_shutter() const { return instruments_.shutter != nullptr; }
  bool serial_shutter_is(bool open) const;

  // Orders all light off, from whatever state, without waiting.
  void darken();
  // The same, and waits until every device has done it. Throws the first failure, after trying all.
  Task<> make_safe();

  // Which device on its own port may be giving light, and where it is. Empty if none.
  std::string may_be_lit() const;
  // Whether an order of darken() is still on its way.
  bool is_darkening() const { return darkening_ > 0; }

  // Of the board and the instruments.
  std::vector<std::string> warnings() const;
  const Rig& rig() const { return rig_; }
  const BoardInfo& board_info() const { return board_info_; }
  Board& board() { return *board_; }
  const Board& board() const { return *board_; }
  const std::shared_ptr<PowerMeter>& power_meter() const { return instruments_.power_meter; }
  // Of those that are known.
  AxisPositions axis_positions() const;
  // What is missing here is unknown.
  const std::map<std::string, Reached<double>>& states() const { return states_; }

 private:
  bool is_at(const std::string& name, double value) const;
  void start_darkening(Task<> order, bool LiveRig::* may_be_lit);
  void forget(const std::string& name) { states_.erase(name); }
  void reach(const std::string& name, Reached<double> state);

  EventLoop& loop_;
  Rig rig_;
  Hooks hooks_;
  std::unique_ptr<Board> board_;
  BoardInfo board_info_;
  std::shared_ptr<const BackEnd> back_end_;
  Instruments instruments_;
  std::map<std::string, Reached<double>> states_;
  std::int64_t darkenings_ = 0;
  int darkening_ = 0;
  // From an order to give light until the device has taken one to stop.
  bool shutter_may_be_open_ = false;
  bool source_may_be_on_ = false;
  // Outlives the rig in orders that nobody waits for.
  std::shared_ptr<void> alive_ = std::make_shared<char>();
};

}  // namespace photorig
