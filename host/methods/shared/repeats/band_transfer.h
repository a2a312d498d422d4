// The linear filter that best turns a broad stimulus into its response, from their Fourier bins.
#pragma once

#include <span>
#include <vector>

#include "host/numerics/phasor.h"

namespace photorig {

// The bins from `first` up to `end`, of which those in `used` speak for all.
struct BinBand {
  std::size_t first = 0;
  std::size_t end = 0;
  std::vector<std::size_t> used;
};

inline constexpr std::size_t kFewestBinsInBand = 6;

// They widen with frequency, and leave no gap. None if too few bins are usable. Bins beyond
// `spoilt` are sound. They soon have `wanted` bins, if that is more than they would have.
std::vector<BinBand> bands_of(std::size_t first, std::size_t end, const std::vector<bool>& spoilt,
                              std::size_t wanted = 0);

struct BandTransfer {
  double frequency_hz = 0;  // where the light's power is centred
  double light = 0;         // that power. 0 if the band has next to none, and so no response
  Phasor response;
  double variance = 0;  // of its two parts together
  double linear = 0;    // the power that it explains, less what noise would seem to
  double misfit = 0;    // and the power that it does not
  // Of the response's logarithm, per Hz and per Hz squared, beyond the delay.
  Phasor slope;
  Phasor bend;
};

struct ImpulseResponse {
  std::vector<double> times_s;
  std::vector<double> values;  // per second
  double se = 0;
  double top_hz = 0;  // it holds nothing quicker
};

class LinearFilter {
 public:
  // `noise` is none, or the least power that each band's misfit is taken to have. `light` and
  // `response` must outlive this.
  LinearFilter(std::span<const Phasor> light, std::span<const Phasor> response,
               std::vector<BinBand> bands, double step_hz, std::span<const double> noise = {});

  const std::vector<BandTransfer>& bands() const { return transfers_; }
  // Of the largest correlation.
  double delay_s() const { return delay_s_; }
  // Up to the last band's end.
  std::vector<Phasor> predicted() const;
  // Empty if no band stands out from its misfit.
  ImpulseResponse impulse_response() const;

 private:
  void weigh_light();
  void find_delay();
  void fit_bands(std::span<const double> noise);
  void shape_bands();
  // The response at a bin, over that at the band's frequency.
  Phasor shape(const BandTransfer& band, std::size_t bin) const;

  std::span<const Phasor> light_;
  std::span<const Phasor> response_;
  std::vector<BinBand> bands_;
  double step_hz_;
  double delay_s_ = 0;
  std::vector<BandTransfer> transfers_;
};

}  // namespace photorig
