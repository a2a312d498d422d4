// Finding the densities at which flashes just reach the criteria, for rigs that cannot play ramps.
// The plan asks it where to flash next, and the analysis what the flashes have shown.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <vector>

namespace photorig {

class FlashSearch {
 public:
  enum class Finding { kBracketed, kNotReached, kTooSensitive };
  struct Result {
    Finding finding;
    double density;  // at the criterion, or else the end of the wedge
  };

  // Criteria and peaks count in the criteria's direction, and so are positive.
  // With `filters`, from dense to clear, no other density is asked for.
  FlashSearch(std::vector<double> criteria, double clearest, double densest,
              std::vector<double> filters = {});

  void add(double density, double peak) { peaks_[density] = peak; }
  bool empty() const { return peaks_.empty(); }

  // These need one flash to have been added. None once every criterion has its result.
  std::optional<double> next_density() const;
  std::optional<Result> result(double criterion) const;

 private:
  struct Step {
    std::optional<Result> result;
    double next_density = 0;
  };
  Step step(double criterion) const;
  // The nearest to `wanted` that can be had between two densities, without either.
  std::optional<double> available(double wanted, double above, double below) const;

  std::vector<double> criteria_;
  double clearest_;
  double densest_;
  std::vector<double> filters_;
  std::map<double, double, std::greater<>> peaks_;  // from dense to clear
};

}  // namespace photorig
