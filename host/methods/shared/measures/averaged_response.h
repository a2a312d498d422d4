// An averaged response together with what it may be off by. Any measure gets its error by being
// taken again with each of those deviations added, so slow noise, hum and a response that varies
// from sweep to sweep all count.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

namespace photorig {

// The mean of consecutive sweeps.
struct SweepGroup {
  std::int64_t n = 0;
  std::vector<double> mean;
};

inline constexpr std::size_t kMostSweepGroups = 32;

struct AveragedResponse {
  double start_s = 0;  // of the first sample, from the flash
  double interval_s = 0;
  std::string unit;
  double resolution = 0;  // the converter's step, if it is known
  std::int64_t n = 0;
  std::vector<double> mean;
  // Their root mean square, in any direction, is the mean's standard error. None for one sweep.
  std::vector<std::vector<double>> deviations;
  double freedom = 0;
  // Each sample's error from pick-up and from the checks' corrections. May be empty.
  std::vector<double> doubt;

  // Sets n, mean, deviations and freedom. A `steady_change` through the groups is no scatter.
  void average(std::span<const SweepGroup> groups, bool steady_change = false);
  // Of an independent average that has been taken off this one.
  void add_errors_of(const AveragedResponse& other);
  double time_ms(double sample) const { return 1000 * (start_s + sample * interval_s); }
  double sample_at(double ms) const { return (ms / 1000 - start_s) / interval_s; }
  // The first sample that is not earlier, or else their number.
  std::size_t first_from(double ms) const;
};

// Takes sweeps one by one, in bounded memory: when the groups are full, each two become one. The
// samples of a very long sweep are taken in stretches.
class SweepGroups {
 public:
  void add(std::span<const double> sweep);

  std::span<const SweepGroup> groups() const { return groups_; }
  // How many of a sweep's samples make one of the groups'.
  std::size_t stride() const { return stride_; }
  std::vector<double> condensed(std::span<const double> sweep) const;

 private:
  std::vector<SweepGroup> groups_;
  std::int64_t full_ = 1;
  std::size_t stride_ = 1;
};

}  // namespace photorig
