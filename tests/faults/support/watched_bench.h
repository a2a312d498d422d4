// A simulator of the test's own, with a way to inject faults and the truth about its light.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "tests/support/lab.h"

namespace photorig::test {

// A row of the simulator's light.csv.
struct Light {
  double time_s = 0;
  double source = 0;
  bool shutter_open = false;
  std::optional<double> wavelength_nm;
  std::string event;

  bool dark() const { return source == 0 && !shutter_open; }
};

// Throws if `condition` has not come true after a time that only a hang would take.
void await(const std::string& what, const std::function<bool()>& condition);

class WatchedBench {
 public:
  // Written to the lab's folder, for the host.
  static constexpr const char* kRig = "rig.toml";

  // `keys` are a rig file's, dotted and one a line.
  WatchedBench(const Lab& lab, const std::string& keys, const std::string& speed,
               const std::string& clock = "free");
  ~WatchedBench();
  WatchedBench(const WatchedBench&) = delete;
  WatchedBench& operator=(const WatchedBench&) = delete;

  // Both wait until it has begun, and return the bench's time then.
  double inject(const std::string& fault, double after_s = 0);
  double time_after(double interval_s);
  // Between these, the bench's time stands still. Gives that time.
  void freeze() const;
  double thaw();
  // Called again and again during such waits.
  std::function<void()> while_waiting = [] {};

  // All that has been logged.
  const std::vector<Light>& log();
  // As it is at this moment.
  Light light_now();
  // From when on it has been dark without a break; infinite if it is not.
  double dark_since_s();
  // Whether it was dark all through that time.
  bool was_dark(double from_s, double to_s);

 private:
  Process simulator_;
  int pipe_ = -1;
  int log_file_ = -1;
  std::string unfinished_row_;
  std::vector<Light> log_;
};

}  // namespace photorig::test
