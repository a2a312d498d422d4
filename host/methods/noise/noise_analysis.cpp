#include "host/methods/noise/noise_analysis.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/methods/shared/waveforms/waveform_trial.h"
#include "host/numerics/fourier.h"

namespace photorig {
namespace {

constexpr double kPi = std::numbers::pi;
constexpr double kMostClipped = 0.01;
// The rate's error rests on all frequencies, and so is known well from few repeats.
constexpr std::size_t kFewestToStop = 4;
// From a line of the mains: where unseen hum may lie, and where its fit takes the noise along.
constexpr double kHumReachHz = 0.5;
constexpr double kHumFitReachHz = 1.5;
constexpr std::size_t kFoldedLines = 3;
constexpr double kLowestFoldedHz = 2;

const TableSpec kInformationTable = {
    "information",
    {"experiment", "mean_level", "contrast", "repeats", "from_hz", "to_hz", "bits_per_s",
     "bits_per_s_se", "bits_per_s_raw", "bits_per_s_linear"}};
const TableSpec kSignalToNoiseTable = {
    "signal_to_noise",
    {"experiment", "frequency_hz", "width_hz", "snr", "snr_se", "snr_raw", "signal_power",
     "noise_power", "unit", "coherence", "coherence_of_mean"}};
const TableSpec kImpulseResponseTable = {
    "impulse_response", {"experiment", "time_s", "response", "se", "unit", "to_hz"}};

}  // namespace

NoiseAnalysis::NoiseAnalysis(AnalysisSetup its_setup) : Analysis(std::move(its_setup)) {
  const Condition& condition = setup().condition(1);
  const Settings& settings = setup().experiment.settings;
  noise_.cutoff_hz = condition.at("cutoff_hz");
  noise_.has_even_power = !settings.has("file");
  if (std::string text = shift_warning(condition); !text.empty()) warn(std::move(text));
  if (const double clipped = condition.find("clipped_share").value_or(0); clipped > kMostClipped) {
    warn(fmt::format(
        "the light cannot follow the noise in {:.2g}% of its samples, so it is not quite Gaussian. "
        "The results are for the light as it is played, whose mean is {:.3g}",
        100 * clipped, condition.at("mean_level")));
  }
  if (settings.has("file") && (settings.has("contrast") || settings.has("duration_s")))
    warn("the file is played as it is, whatever contrast and duration_s say");
}

Outcome NoiseAnalysis::add(const Sweep& sweep) {
  const Apparatus& apparatus = setup().apparatus;
  const Settings& settings = setup().experiment.settings;
  const double time_s = apparatus.seconds(sweep.first_sample) + sweep.breaks_s;
  if (!start_s_) start_s_ = time_s - settings.number("adapt_s") - settings.number("settle_s");
  if (!sweep.ok()) return {};
  if (noise_.light.empty()) take_light(sweep);
  std::vector<double> codes = without_spikes(sweep);
  take_out_hum(codes);
  average_.add(sweep, codes, setup());

  const ChannelScale& scale = apparatus.channel(kResponseChannel);
  Moments whole;
  for (const double code : codes) whole.add(code);
  for (double& code : codes) code = scale.scale * (code - whole.mean);
  const std::vector<Phasor> bins = density_bins(codes, apparatus.rate_hz);
  noise_.repeats.emplace_back(bins.begin(), bins.end());
  noise_.times_s.push_back(time_s + apparatus.seconds(sweep.samples) / 2);
  sweeps_.push_back(sweep.number);
  if (baseline_.n() == 0) first_baseline_ = scale.value(whole.mean);
  baseline_.add(noise_.times_s.back(), scale.value(whole.mean));

  if (!settings.has("precision") || sweeps_.size() < kFewestToStop) return {};
  const NoiseResult now = result();
  return {.precise_enough =
              now.responds() &&
              now.information->se <= settings.number("precision") * now.information->bits_per_s};
}

// As the cell gets it: each level held for a sample, and seen from the moment of conversion.
void NoiseAnalysis::take_light(const Sweep& sweep) {
  const Apparatus& apparatus = setup().apparatus;
  const Waveform& waveform = *waveform_course(sweep)->waveform;
  const double level_per_code = setup().condition(1).at("full_level") / kFullLevel;
  samples_ = sweep.codes.size() / kPairChannels;
  std::vector<double> levels(samples_);
  Moments played;
  for (std::size_t i = 0; i < samples_; ++i) {
    levels[i] = level_per_code * waveform.at(static_cast<std::int64_t>(i));
    played.add(levels[i]);
  }
  contrast_ = played.sd().value_or(0) / played.mean;
  noise_.step_hz = apparatus.rate_hz / static_cast<double>(samples_);
  noise_.light = density_bins(levels, apparatus.rate_hz);
  const double lead = apparatus.channel(kResponseChannel).skew_s * apparatus.rate_hz - 0.5;
  for (std::size_t bin = 1; bin < noise_.light.size(); ++bin) {
    const double turns = static_cast<double>(bin) / static_cast<double>(samples_);
    noise_.light[bin] *= std::polar(hold_gain(turns), 2 * kPi * turns * lead);
  }
  mark_hum_lines();
}

// A burst of light can give a quick cell a peak as brief as a spike, but gives it in every repeat.
std::vector<double> NoiseAnalysis::without_spikes(const Sweep& sweep) {
  const std::span<const float> mean = average_.mean_response();
  return cleaner_.response_of(sweep, setup(), [&](const SpikeSpan& spike) {
    if (mean.empty()) return !noise_.has_even_power;
    const double feet = (double{mean[spike.before]} + mean[spike.after]) / 2;
    return std::ranges::any_of(mean.subspan(spike.before, spike.after - spike.before),
                               [&](double code) { return (code - feet) / spike.height > 0.5; });
  });
}

// `codes` less the linear response that `cleaner` codes show.
std::vector<double> NoiseAnalysis::unexplained(std::span<const double> codes,
                                               std::span<const double> cleaner) const {
  const std::vector<Phasor> bins = fourier_transform(cleaner);
  const auto end = static_cast<std::size_t>(
      std::clamp(noise_.cutoff_hz / noise_.step_hz + 1.001, 1.0, static_cast<double>(bins.size())));
  const LinearFilter filter(noise_.light, bins, bands_of(1, end, noise_.spoilt), noise_.step_hz);
  std::vector<double> rest = inverse_fourier_transform(filter.predicted(), samples_);
  for (std::size_t i = 0; i < samples_; ++i) rest[i] = codes[i] - rest[i];
  return rest;
}

// Distortion is the same in every repeat, so the evidence for a faint line grows by chance too.
bool NoiseAnalysis::has_plain_hum() const {
  constexpr double kPlain = 8;
  return mains_.mains_hz() && std::ranges::any_of(mains_.evidence().lines, [](const auto& line) {
           return line.power > kPlain * line.noise;
         });
}

// The response has power at the mains' frequency too. So the hum is sought in what the light does
// not explain. Strong hum bends that explanation, which is therefore made again without it.
void NoiseAnalysis::take_out_hum(std::vector<double>& codes) {
  const double rate_hz = setup().apparatus.rate_hz;
  const std::optional<HumFit> rough = mains_.add(unexplained(codes, codes), rate_hz);
  if (!rough || !has_plain_hum() || setup().raw) return;
  mark_hum_lines();
  const HumLineSet lines = mains_.evidence().found();
  std::vector<double> cleaner = codes;
  rough->subtract(cleaner, lines);
  HumFit(unexplained(codes, cleaner), rate_hz, *mains_.mains_hz()).subtract(codes, lines);
}

// Hum that keeps step with the repeats is signal to the mean. So the mains' lines are passed over
// even where none is seen, and their neighbours speak for them.
void NoiseAnalysis::mark_hum_lines() {
  if (setup().raw) return;
  const double rate_hz = setup().apparatus.rate_hz;
  const HumLineSet found = has_plain_hum() ? mains_.evidence().found() : HumLineSet();
  noise_.spoilt.resize(noise_.light.size());
  for (const double mains_hz : kMainsHz) {
    for (std::size_t line = 0; line < kHumLines; ++line) {
      const double own_hz = mains_hz * static_cast<double>(line + 1);
      const double seen_hz = std::abs(std::remainder(own_hz, rate_hz));
      if (own_hz > rate_hz / 2 && (line >= kFoldedLines || seen_hz < kLowestFoldedHz)) continue;
      const bool fitted = mains_.mains_hz() == mains_hz && found[line];
      const double reach =
          std::max((fitted ? kHumFitReachHz : kHumReachHz) / noise_.step_hz, 0.6) + 1e-6;
      const double centre = seen_hz / noise_.step_hz;
      for (auto bin = static_cast<std::size_t>(std::max(std::ceil(centre - reach), 0.0));
           static_cast<double>(bin) <= centre + reach && bin < noise_.spoilt.size(); ++bin) {
        noise_.spoilt[bin] = true;
      }
    }
  }
}

double NoiseAnalysis::drift() const {
  if (baseline_.n() != 2) return baseline_.slope();
  return 2 * (baseline_.mean() - first_baseline_) / (noise_.times_s[1] - noise_.times_s[0]);
}

NoiseResult NoiseAnalysis::result(std::optional<double> from_hz,
                                  std::optional<double> to_hz) const {
  NoiseReading reading{from_hz.value_or(0), to_hz.value_or(noise_.cutoff_hz), {}, !setup().raw};
  // A steady drift puts the same sawtooth into every repeat, where it would pass for signal.
  const double rate_hz = setup().apparatus.rate_hz;
  const auto samples = static_cast<double>(samples_);
  const double size = drift() / rate_hz * std::sqrt(2 * samples / rate_hz);
  if (reading.corrects) reading.common.emplace_back();
  for (std::size_t number = 1; reading.corrects && 2 * number <= samples_; ++number) {
    const auto bin = static_cast<double>(number);
    if ((bin - 1) * noise_.step_hz >= reading.to_hz) break;
    reading.common.push_back(size / (std::polar(1.0, -2 * kPi * bin / samples) - 1.0));
  }
  return read_noise(noise_, reading);
}

// A cell that loses sensitivity sinks towards its potential in the dark.
double NoiseAnalysis::suspected_loss_per_s(double steady_gain) const {
  constexpr std::int64_t kFewest = 5;
  if (baseline_.n() < kFewest || steady_gain == 0) return 0;
  const double lit = steady_gain * setup().condition(1).at("mean_level");
  return std::max(-baseline_.slope() / lit - 2 * *baseline_.slope_se() / std::abs(lit), 0.0);
}

NoiseAnalysis::Curve NoiseAnalysis::curve_of(const NoiseResult& result) const {
  Curve curve;
  std::vector<const NoiseBand*> bands;
  for (const NoiseBand& band : result.curve) {
    if (band.transfer.light == 0) continue;
    const double gain = std::abs(band.transfer.response);
    const double se = std::sqrt(band.transfer.variance / 2);
    BodeRow row{{band.transfer.frequency_hz, band.transfer.response},
                se,
                gain > 0 ? std::min(degrees(se / gain), 180.0) : 180,
                std::ssize(sweeps_)};
    row.coherence = band.coherence_of_sweeps();
    curve.rows.push_back(row);
    bands.push_back(&band);
  }

  std::vector<TimedMean> sizes;
  for (std::size_t i = 0; result.information && i < result.information->sizes.size(); ++i)
    sizes.push_back({noise_.times_s[i], result.information->sizes[i]});
  const TimeCourse size(sizes);
  const RunDown run_down(std::span(&size, sizes.empty() ? 0 : 1), start_s_.value_or(0),
                         sizes.empty() ? 0 : suspected_loss_per_s(steady_gain(curve.rows)));
  curve.run_down = run_down_finding(result, run_down.finding(size, 1));
  double largest = 0;
  for (std::size_t i = 0; i < bands.size(); ++i) {
    BodeRow& row = curve.rows[i];
    const double gain = std::abs(row.point.response);
    largest = std::max(largest, gain);
    if (!sizes.empty() && !setup().raw) {
      const BandPowers& powers = *bands[i]->powers;
      row.take_back(
          run_down.correction(size, RunDown::Rate{powers.change.real(), powers.change_variance},
                              {powers.change.imag(), powers.change_variance}, gain / largest));
      row.widen_by_share(result.information->wander_se);
    }
    // A compressing cell's gain for noise differs from that for small signals by about this much.
    if (result.distortion && result.distortion->share > 3 * result.distortion->se)
      row.widen_by_share(2 * result.distortion->share);
    row.widen(result.pick_up.value_or(0) / 2);
  }
  return curve;
}

void NoiseAnalysis::write_results(TableWriter& writer, const Detail& detail) const {
  average_.write(writer, detail, setup());
  const NoiseResult now = result();
  const int number = setup().number;
  const double mean_level = setup().condition(1).at("mean_level");
  const std::string& unit = setup().apparatus.rig.response.unit;
  write_bode(writer, setup(), "noise", "command", mean_level, curve_of(now).rows);
  if (now.information && !now.responds()) return;
  const std::string impulse_unit = unit + "/level/s";
  for (std::size_t i = 0; i < now.impulse.values.size(); ++i) {
    writer.row(kImpulseResponseTable, {number, now.impulse.times_s[i], now.impulse.values[i],
                                       now.impulse.se, impulse_unit, now.impulse.top_hz});
  }
  if (!now.information) return;
  const std::string power_unit = unit + "^2/Hz";
  for (const NoiseBand& band : now.bands) {
    const BandPowers& powers = *band.powers;
    writer.row(kSignalToNoiseTable,
               {number, powers.frequency_hz, powers.width_hz, powers.snr(), powers.snr_se,
                powers.raw_snr(), powers.signal(), powers.noise(), power_unit,
                band.coherence_of_sweeps(), band.coherence_of_mean()});
  }
  writer.row(kInformationTable,
             {number, mean_level, contrast_, static_cast<std::int64_t>(now.repeats), now.from_hz,
              now.to_hz, now.information->bits_per_s, now.information->se,
              now.information->raw_bits_per_s, now.linear_bits_per_s});
}

std::unique_ptr<Analysis> make_noise_analysis(AnalysisSetup setup) {
  return std::make_unique<NoiseAnalysis>(std::move(setup));
}

}  // namespace photorig
