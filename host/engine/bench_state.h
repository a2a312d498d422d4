// Where the light path stands, as far as the board's marks and the instruments tell.
#pragma once

#include <map>
#include <optional>
#include <string>

#include "drivers/roles.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

using DeviceStates = std::map<std::string, Reached<double>>;

// Whether opening the shutter lets in other light than the source's.
bool has_lamp(const Rig& rig);

class BenchState {
 public:
  void on_segments(SegmentNumber first, const Epochs& segments);
  void on_mark(const Mark& mark);
  void on_halt();

  // `instruments` are LiveRig's states. What is unknown is left out.
  DeviceStates states(const Apparatus& apparatus, const DeviceStates& instruments,
                      bool wedge_homed) const;
  bool dark(const DeviceStates& instruments) const;

 private:
  bool drives(int channel) const;
  void add_signals(const Apparatus& apparatus, DeviceStates& states) const;
  std::optional<Reached<double>> wedge_steps(const WedgeSpec& wedge, bool homed) const;

  std::map<SegmentNumber, Epoch> program_;
  // Its level and shutter are those of this moment.
  Epoch present_;
  bool playing_ = false;
  std::optional<Mark> last_mark_;
};

}  // namespace photorig
