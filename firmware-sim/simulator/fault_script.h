// Faults that come and go at moments of simulated time, as lines of "AT_S NAME [ROLE] [FOR_S]".
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace photorig::sim {

struct Fault {
  enum class Kind {
    kMark,  // only leaves its line in the light's log
    kMend,  // ends all that are in force
    kReset,
    kHang,
    kStarve,
    kUnplug,
    kSilence,
    kNoise,
    kJam,
    kLoseCell,
    kClip,
    kTestPulse,
  };

  double at_s = 0;
  Kind kind = Kind::kMark;
  std::string role;
  std::optional<double> for_s;
  std::string text;  // its line, without the time
};

// Lines end in ";" or a line end. Throws InputError.
std::vector<Fault> parse_faults(std::string_view script);

class FaultSchedule {
 public:
  // The fault's time counts from `now_s`.
  void add(Fault fault, double now_s);
  // Ends and begins what is due by `now_s`, and returns those that began.
  std::vector<Fault> advance_to(double now_s);

  // When the next one begins or ends; infinite if none will.
  double next_change_s() const;
  // An empty `role` stands for any.
  bool in_force(Fault::Kind kind, std::string_view role = "") const;

 private:
  std::multimap<double, Fault> coming_;    // by their start
  std::multimap<double, Fault> in_force_;  // by their end
};

}  // namespace photorig::sim
