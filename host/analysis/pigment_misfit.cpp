#include "host/analysis/pigment_misfit.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace photorig {
namespace {

// The template misses measured honeybee receptors by up to 0.05, and those of Drosophila, with
// their screening and sensitising pigments, by 0.09 or more.
constexpr double kTolerableMisfit = 0.07;
constexpr double kNegligibleMisfit = 0.01;

Misfit misfit_of(const PigmentSpectrum& scans, const PigmentCurve& curve) {
  const double noise = std::numbers::ln10 * credible_scatter_log(scans);
  Misfit misfit;
  for (const PigmentSpectrum::Point& point : scans.points) {
    const double miss = point.value - curve.at(point.scan, point.wavelength_nm, point.minutes);
    if (point.is_value() || (miss < 0) == (point.kind == Visit::Kind::kUpperBound))
      misfit.add(point.wavelength_nm, miss, noise * point.value / std::sqrt(point.visits));
  }
  return misfit;
}

}  // namespace

void Misfit::add(double wavelength_nm, double miss, double noise) {
  squares_.add(miss * miss);
  noise_squares_.add(noise * noise);
  if (std::abs(miss) <= worst_) return;
  worst_ = std::abs(miss);
  worst_nm_ = wavelength_nm;
}

double Misfit::rms() const { return std::sqrt(squares_.mean); }

double Misfit::rms_beyond_noise() const {
  return std::sqrt(std::max(squares_.mean - noise_squares_.mean, 0.0));
}

std::optional<std::string> misfit_warning(const Misfit& of_template, const Misfit& of_chosen,
                                          const PigmentChoice& choice) {
  const PigmentModel& chosen = *choice.chosen().model;
  const bool explained = of_chosen.rms_beyond_noise() <= kTolerableMisfit;
  const bool leaves_only_noise =
      choice.chosen().curve.assumed().independence == 1 || of_chosen.rms() < kNegligibleMisfit;
  if (explained && (of_template.rms_beyond_noise() <= kTolerableMisfit ||
                    (chosen.is_one_pigment && leaves_only_noise)))
    return std::nullopt;
  const PigmentModel& likeliest =
      *std::ranges::max_element(choice.candidates(), {}, &PigmentChoice::Candidate::probability)
           ->model;
  std::string advice =
      "Look for noise, a wrong calibration, or a second, sensitising or screening pigment";
  if (explained) {
    advice = fmt::format("The peak is that of the closest model, with {}", chosen.cause);
  } else if (&likeliest != &template_alone()) {
    advice += fmt::format(". Of the models, that with {} comes closest", likeliest.cause);
  }
  return fmt::format(
      "one pigment does not explain this curve: the template misses it by {:.0f}% of its peak "
      "(rms), and most at {:g} nm. {}",
      100 * of_template.rms(), of_template.worst_nm(), advice);
}

std::optional<std::string> misfit_warning(const PigmentSpectrum& scans,
                                          const PigmentChoice& choice) {
  return misfit_warning(misfit_of(scans, choice.candidates().front().curve),
                        misfit_of(scans, choice.chosen().curve), choice);
}

}  // namespace photorig
