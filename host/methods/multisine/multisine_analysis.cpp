// Gain and phase from the bins that a multisine excites, and distortion from those it leaves empty.
#include "host/methods/multisine/multisine_analysis.h"

#include <numbers>

#include "host/methods/multisine/multisine.h"
#include "host/methods/shared/periodic/periodic_analysis.h"
#include "host/numerics/fourier.h"

namespace photorig {
namespace {

class MultisineAnalysis final : public PeriodicAnalysis {
 public:
  explicit MultisineAnalysis(AnalysisSetup given)
      : PeriodicAnalysis(std::move(given), "multisine", "command") {
    const std::vector<Component> components = components_of(setup().condition(1));
    // Twice the highest harmonic takes in every product of two components.
    bins_ = 2 * static_cast<std::size_t>(components.back().harmonic);
    int number = 0;
    for (const Condition& condition : setup().conditions) {
      std::vector<Tone> tones(bins_);
      for (std::size_t i = 0; i < bins_; ++i)
        tones[i].frequency_hz = static_cast<double>(i + 1) * condition.at("frequency_hz");
      for (const Component& each : components) {
        Tone& tone = tones[static_cast<std::size_t>(each.harmonic - 1)];
        tone.light = condition.at("amplitude") * std::polar(1.0, each.phase_rad) *
                     hold_gain(tone.frequency_hz / setup().apparatus.rate_hz);
      }
      set_tones(++number, std::move(tones));
    }
  }

 private:
  void add_cycles(const Sweep& sweep, std::span<const double> response) override {
    const ChannelScale& scale = setup().apparatus.channel(kResponseChannel);
    const std::vector<Phasor> sums = fourier_transform(response);
    const auto count = static_cast<double>(response.size());
    const double fundamental_hz = setup().condition(sweep.condition).at("frequency_hz");
    std::vector<Phasor> phasors;
    for (std::size_t h = 1; h <= bins_; ++h) {
      const double skew_turns = static_cast<double>(h) * fundamental_hz * scale.skew_s;
      phasors.push_back(sums.at(h) * Phasor(0, 2 * scale.scale / count) *
                        std::polar(1.0, -2 * std::numbers::pi * skew_turns));
    }
    add_cycle(sweep, response, 0, response.size(), scale.value(sums[0].real() / count), phasors);
  }

  Diagnostic name_distortion(std::size_t /*index*/, const Tone& tone) const override {
    return {.measure = "empty_bin", .frequency_hz = tone.frequency_hz};
  }

  std::size_t bins_ = 0;
};

}  // namespace

std::unique_ptr<Analysis> make_multisine_analysis(AnalysisSetup setup) {
  return std::make_unique<MultisineAnalysis>(std::move(setup));
}

}  // namespace photorig
