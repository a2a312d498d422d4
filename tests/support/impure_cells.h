// Spectral sensitivities that are not one pigment's template, and visits to them without a rig.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <vector>

#include "host/methods/find_peak/peak_search.h"
#include "tests/support/closed_forms.h"

namespace photorig::test {

using Sensitivity = std::function<double(double wavelength_nm)>;

// Govardovskii et al. 2000, A2.
inline double a2_template(double peak_nm, double nm) {
  const double x = peak_nm / nm;
  const double big_a = 62.7 + 1.834 * std::exp((peak_nm - 625) / 54.2);
  const double a = 0.875 + 0.0268 * std::exp((peak_nm - 665) / 40.7);
  const double beta =
      (nm - (216.7 + 0.287 * peak_nm)) / (317 - 1.149 * peak_nm + 0.00124 * peak_nm * peak_nm);
  return 1 / (std::exp(big_a * (a - x)) + std::exp(20.85 * (0.9101 - x)) +
              std::exp(-10.37 * (1.1123 - x)) + 0.5343) +
         0.37 * std::exp(-beta * beta);
}

// By the name of the fit's model that describes it.
inline Sensitivity impure_cell(const std::string& model, double peak_nm) {
  return [=](double nm) {
    const double own = pigment_template(peak_nm, nm);
    if (model == "floor") return own + 0.015;
    if (model == "self-screening") return (1 - std::pow(10, -own)) / 0.9;
    if (model == "a1-a2") return 0.5 * own + 0.5 * a2_template(peak_nm, nm);
    if (model == "second-pigment")
      return 0.7 * own + 0.3 * pigment_template(peak_nm + (peak_nm > 450 ? -100 : 100), nm);
    if (model == "filter") return own * std::pow(10, -1 / (1 + std::exp((nm - peak_nm + 20) / 10)));
    return own;
  };
}

// Visits are 3 s apart, and give a bound from 2.1 log units below the peak.
class PaperCell {
 public:
  PaperCell(Sensitivity sensitivity, double noise_log, std::uint64_t seed,
            double run_down_log_per_min = 0)
      : sensitivity_(std::move(sensitivity)),
        random_(seed),
        noise_(0, noise_log),
        run_down_log_per_min_(run_down_log_per_min) {
    for (int nm = 320; nm <= 620; nm += 20) wavelengths_nm_.push_back(nm);
    for (int nm = 300; nm <= 700; ++nm) top_ = std::max(top_, sensitivity_(nm));
  }

  Visits scan(int runs = 1) {
    for (int run = 0; run < runs; ++run) {
      for (const double nm : wavelengths_nm_) visit(nm);
    }
    return visits_;
  }

  // As find-peak's example.
  SearchStep search() {
    SearchStep step{.next_nm = 400};
    while (visits_.size() < 8 && !(step.precise && step.checked)) {
      visit(step.next_nm.value());
      step = search_step(visits_, wavelengths_nm_, [](double) { return kFloorLog; }, 1);
    }
    return step;
  }

  const Visits& visits() const { return visits_; }

 private:
  static constexpr double kFloorLog = 0.2;

  void visit(double nm) {
    const double time_s = 3 * static_cast<double>(visits_.size());
    const double log = 2.3 + std::log10(sensitivity_(nm) / top_) + noise_(random_) +
                       run_down_log_per_min_ * time_s / 60;
    visits_.push_back({.wavelength_nm = nm,
                       .log_sensitivity = std::max(log, kFloorLog),
                       .kind = log > kFloorLog ? Visit::Kind::kValue : Visit::Kind::kUpperBound,
                       .time_s = time_s,
                       .se_log = noise_.stddev()});
  }

  Sensitivity sensitivity_;
  std::mt19937_64 random_;
  std::normal_distribution<double> noise_;
  double run_down_log_per_min_;
  std::vector<double> wavelengths_nm_;
  double top_ = 0;
  Visits visits_;
};

}  // namespace photorig::test
