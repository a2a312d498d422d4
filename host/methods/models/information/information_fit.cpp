// The rate of information in repeated responses, and the linear filter where the light is known.
#include "host/methods/models/information/information_fit.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>

#include "host/methods/models/information/recorded_repeats.h"
#include "host/methods/noise/noise_analysis.h"
#include "host/methods/presentation.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kUsualTopHz = 500;

std::optional<double> number_of(const FitOptions& options, const std::string& flag) {
  const auto found = options.find(flag);
  if (found == options.end()) return std::nullopt;
  const std::optional<double> value = parse_number(found->second);
  const bool is_time = flag == "--from-s" || flag == "--to-s";
  if (!value || (*value < 0 && !is_time)) {
    throw InputError(fmt::format("{} takes a number{}, not \"{}\"", flag,
                                 is_time ? "" : " from 0 up", found->second));
  }
  return value;
}

WelchChoice choice_of(const FitOptions& options, double rate_hz) {
  const WelchChoice choice{number_of(options, "--from-hz"), number_of(options, "--to-hz"),
                           number_of(options, "--window-s")};
  if (choice.to_hz && *choice.to_hz <= choice.from_hz.value_or(0))
    throw InputError("--to-hz must be above --from-hz, and above 0");
  if (choice.to_hz.value_or(0) > 0.5005 * rate_hz) {
    throw InputError(
        fmt::format("--to-hz is {:g}, but {:.6g} samples a second hold nothing above {:.6g} Hz",
                    *choice.to_hz, rate_hz, rate_hz / 2));
  }
  return choice;
}

void add_rate(FitResult& result, const InformationRate& rate, std::span<const BandPowers> bands) {
  const BandPowers& best = *std::ranges::max_element(bands, {}, &BandPowers::snr);
  result.estimates.insert(result.estimates.end(),
                          {{"bits_per_s", "", rate.bits_per_s, rate.se, rate.degrees_of_freedom},
                           {"bits_per_s_raw", "", rate.raw_bits_per_s}});
  if (rate.responds) {
    result.estimates.insert(result.estimates.end(),
                            {{"peak_snr", "", best.snr()}, {"peak", "hz", best.frequency_hz}});
  }
  FitTable ratios{"signal_to_noise",
                  {"frequency_hz", "width_hz", "snr", "snr_se", "snr_raw", "bits_per_s_so_far"}};
  FitTable residuals{"residuals", {"frequency_hz", "mean_power", "signal_power", "noise_power"}};
  double so_far = 0;
  for (const BandPowers& band : bands) {
    so_far += band.width_hz * std::log2(1 + band.snr());
    ratios.rows.push_back(
        {band.frequency_hz, band.width_hz, band.snr(), band.snr_se, band.raw_snr(), so_far});
    residuals.rows.push_back({band.frequency_hz, band.mean, band.signal(), band.noise()});
  }
  result.tables.push_back(std::move(ratios));
  result.tables.push_back(std::move(residuals));
}

void add_extent(FitResult& result, double from_hz, double to_hz, std::size_t repeats) {
  result.estimates.insert(result.estimates.end(), {{"from", "hz", from_hz},
                                                   {"to", "hz", to_hz},
                                                   {"repeats", "", static_cast<double>(repeats)}});
}

void add_linear_part(FitResult& result, const NoiseResult& noise) {
  result.estimates.push_back({"bits_per_s_linear", "", noise.linear_bits_per_s});
  if (noise.distortion)
    result.estimates.push_back({"nonlinear_share", "", noise.distortion->share});
}

// A recording need not repeat without a gap, so its ends are faded.
std::vector<Phasor> faded_bins(std::vector<double> values, double rate_hz) {
  values = detrended(std::move(values));
  const std::size_t edge = values.size() / 20;
  for (std::size_t i = 0; i < edge; ++i) {
    const double weight =
        (1 - std::cos(std::numbers::pi * static_cast<double>(i) / static_cast<double>(edge))) / 2;
    values[i] *= weight;
    values[values.size() - 1 - i] *= weight;
  }
  return density_bins(values, rate_hz);
}

void add_filter_tables(FitResult& result, const NoiseResult& noise) {
  std::vector<BodePoint> points;
  FitTable transfer{"transfer",
                    {"frequency_hz", "gain", "gain_se", "phase_deg", "phase_se_deg", "coherence"}};
  for (const NoiseBand& band : noise.curve) {
    const BandTransfer& its = band.transfer;
    const double gain = std::abs(its.response);
    const double se = std::sqrt(its.variance / 2);
    if (its.light == 0 || !(gain > 4 * se)) continue;
    points.push_back({its.frequency_hz, its.response});
    transfer.rows.push_back({its.frequency_hz, gain, se, 0, degrees(se / gain),
                             band.coherence_of_sweeps().value_or(NAN)});
  }
  const std::vector<double> phases_deg = unwrap_phases(points).degrees;
  for (std::size_t i = 0; i < phases_deg.size(); ++i) transfer.rows[i][3] = phases_deg[i];
  FitTable impulse{"impulse_response", {"time_s", "impulse_response", "se"}};
  for (std::size_t i = 0; i < noise.impulse.values.size(); ++i)
    impulse.rows.push_back({noise.impulse.times_s[i], noise.impulse.values[i], noise.impulse.se});
  result.tables.push_back(std::move(transfer));
  result.tables.push_back(std::move(impulse));
}

// In one sweep, what a filter leaves may be noise. But no noise is explained by bending the light.
void judge_single_sweep(FitResult& result, const RecordedRepeats& repeats, FrozenNoise noise,
                        const NoiseReading& reading, double explained_share) {
  constexpr double kLeastGain = 0.02;
  if (std::ranges::min(repeats.light) < 0) {
    result.labels["note_linearity"] =
        "the stimulus goes below 0, so one sweep cannot show whether the response is linear";
    return;
  }
  std::vector<double> roots = repeats.light;
  for (double& value : roots) value = std::sqrt(value);
  noise.light = faded_bins(std::move(roots), repeats.rate_hz);
  const double of_root = read_noise(noise, reading).explained_share;
  result.estimates.push_back({"explained_share_of_root", "", of_root});
  if (of_root - explained_share < std::max(kLeastGain, (1 - explained_share) / 5)) return;
  result.warnings.push_back(fmt::format(
      "nonlinear: a linear filter explains {:.1f}% of the response's variance, and {:.1f}% if it "
      "is "
      "given the light's square root. Gain, phase and impulse response hold for this stimulus only",
      100 * explained_share, 100 * of_root));
}

void add_filter(FitResult& result, const RecordedRepeats& repeats, const WelchChoice& choice) {
  const bool single = repeats.sweeps.size() == 1;
  FrozenNoise noise{repeats.rate_hz / static_cast<double>(repeats.light.size()),
                    faded_bins(repeats.light, repeats.rate_hz)};
  for (const std::vector<double>& sweep : repeats.sweeps) {
    const std::vector<Phasor> bins = faded_bins(sweep, repeats.rate_hz);
    noise.times_s.push_back(static_cast<double>(noise.repeats.size()));
    noise.repeats.emplace_back(bins.begin(), bins.end());
  }
  const NoiseReading reading{
      choice.from_hz.value_or(0), choice.to_hz.value_or(kUsualTopHz), {}, false};
  const NoiseResult found = read_noise(noise, reading);
  const auto [least, most] = std::ranges::minmax(repeats.light);
  // One band of many is clear by chance now and then, but explains next to nothing.
  if (least == most || found.impulse.values.empty() || (single && found.explained_share < 0.1)) {
    if (single)
      throw InputError(
          "the one sweep does not follow the stimulus, and an information rate needs two");
    result.warnings.emplace_back(
        "the response does not follow the stimulus, so there is no gain or phase");
    return;
  }
  result.estimates.push_back({"delay", "ms", 1000 * found.delay_s});
  result.estimates.push_back({"explained_share", "", found.explained_share});
  add_filter_tables(result, found);
  if (!single) {
    add_linear_part(result, found);
    if (found.distortion && found.distortion->is_large())
      result.warnings.push_back("nonlinear: " + found.distortion->warning());
    return;
  }
  FitTable residuals{"residuals", {"frequency_hz", "mean_power", "unexplained_power"}};
  for (const NoiseBand& band : found.bands)
    residuals.rows.push_back({band.transfer.frequency_hz,
                              band.transfer.linear + band.transfer.misfit, band.transfer.misfit});
  result.tables.push_back(std::move(residuals));
  judge_single_sweep(result, repeats, std::move(noise), reading, found.explained_share);
  add_extent(result, found.from_hz, found.to_hz, 1);
  result.warnings.emplace_back(
      "one sweep cannot tell signal from noise, so there is no information rate");
}

void keep_stretch(RecordedRepeats& repeats, double start_s, const FitOptions& options) {
  const auto samples = static_cast<double>(repeats.sweeps.front().size());
  const auto sample_at = [&](const char* flag, double otherwise) {
    const std::optional<double> time_s = number_of(options, flag);
    const double sample =
        time_s ? std::ceil((*time_s - start_s) * repeats.rate_hz - 1e-3) : otherwise;
    return static_cast<std::ptrdiff_t>(std::clamp(sample, 0.0, samples));
  };
  const std::ptrdiff_t from = sample_at("--from-s", 0);
  const std::ptrdiff_t to = sample_at("--to-s", samples);
  if (to - from < 2) {
    throw InputError(fmt::format(
        "--from-s and --to-s leave nothing of the repeats, which run from {:g} to {:g} s", start_s,
        start_s + samples / repeats.rate_hz));
  }
  const auto cut = [&](std::vector<double>& values) {
    if (!values.empty()) values = std::vector<double>(values.begin() + from, values.begin() + to);
  };
  std::ranges::for_each(repeats.sweeps, cut);
  cut(repeats.light);
}

FitResult fit_repeats(RecordedRepeats repeats, double start_s, const FitOptions& options) {
  if (repeats.sweeps.size() < (repeats.light.empty() ? 2U : 1U)) {
    throw InputError(fmt::format(
        "an information rate needs at least two repeats of one stimulus, and there {}. In one long "
        "sweep, --period-ms cuts them apart",
        repeats.sweeps.empty() ? "is none" : "is one"));
  }
  keep_stretch(repeats, start_s, options);
  const WelchChoice choice = choice_of(options, repeats.rate_hz);
  FitResult result;
  if (repeats.sweeps.size() > 1) {
    WelchRate welch = welch_rate(repeats, choice);
    add_rate(result, welch.rate, welch.bands);
    add_extent(result, welch.from_hz, welch.to_hz, repeats.sweeps.size());
    result.estimates.push_back({"window", "s", welch.window_s});
    result.warnings = std::move(welch.warnings);
    if (!welch.rate.responds) {
      result.warnings.emplace_back(
          "no response stands out from the noise: repeats without any signal could give this rate");
    }
  }
  if (!repeats.light.empty()) add_filter(result, repeats, choice);
  return result;
}

FitResult from_table(const NumberTable& table, const FitOptions& options) {
  constexpr double kStepSlack = 0.6;
  const std::vector<double>& times_s = table.complete_numbers(0);
  if (times_s.size() < 2)
    throw InputError(fmt::format("{}: the repeats have too few samples", table.name));
  RecordedRepeats repeats{static_cast<double>(times_s.size() - 1) /
                          (times_s.back() - times_s.front())};
  for (std::size_t row = 1; row < times_s.size(); ++row) {
    if (!(std::abs((times_s[row] - times_s[row - 1]) * repeats.rate_hz - 1) <= kStepSlack))
      table.refuse(row, "a spectrum needs evenly spaced times, and this step differs");
  }
  for (std::size_t column = 1; column < table.columns.size(); ++column) {
    const bool is_light = table.columns[column].header == "stimulus";
    (is_light ? repeats.light : repeats.sweeps.emplace_back()) = table.complete_numbers(column);
  }
  if (!repeats.light.empty() && std::ranges::count(repeats.sweeps, repeats.light) > 0)
    throw InputError(fmt::format("{}: --stimulus names the response itself", table.name));
  FitResult result = fit_repeats(std::move(repeats), times_s.front(), options);
  result.labels["unit"] = table.columns[1].suffix();
  return result;
}

FitResult fit_noise(const NoiseAnalysis& analysis, const FitOptions& options) {
  for (const char* flag : {"--from-s", "--to-s", "--window-s"}) {
    if (options.contains(flag))
      throw InputError(fmt::format(
          "{} is for recordings and waveforms. A repeat of noise is taken whole", flag));
  }
  const WelchChoice choice = choice_of(options, analysis.setup().apparatus.rate_hz);
  const NoiseResult noise = analysis.result(choice.from_hz, choice.to_hz);
  if (noise.repeats < 2) throw InputError("an information rate needs at least two sound repeats");
  if (noise.bands.empty()) {
    throw InputError(fmt::format(
        "the band has under {} of the repeats' frequencies. Widen it with --from-hz and --to-hz",
        kFewestBinsInBand));
  }
  if (!noise.information) throw InputError("the repeats do not differ, so they show no noise");
  if (!noise.responds()) {
    throw InputError(
        fmt::format("no response stands out from the noise between {:.3g} and {:.4g} Hz",
                    noise.from_hz, noise.to_hz));
  }
  std::vector<BandPowers> bands(noise.bands.size());
  std::ranges::transform(noise.bands, bands.begin(),
                         [](const NoiseBand& band) { return *band.powers; });
  FitResult result;
  add_rate(result, *noise.information, bands);
  add_linear_part(result, noise);
  add_extent(result, noise.from_hz, noise.to_hz, noise.repeats);
  if (!choice.to_hz && bands.back().snr() > 1) {
    result.labels["note_band"] =
        "the signal still passes the noise at cutoff_hz, so a wider band would carry more";
  }
  return result;
}

FitResult fit_waveform(AnalysedSession& session, int experiment, const FitOptions& options) {
  const Apparatus apparatus = session.setup(experiment).apparatus;
  RecordedRepeats repeats{apparatus.rate_hz};
  session.analyse(experiment, [&](const Sweep& sweep) {
    if (!sweep.ok()) return;
    std::vector<double>& values = repeats.sweeps.emplace_back();
    for (std::size_t i = kResponseChannel; i < sweep.codes.size(); i += sweep.channels)
      values.push_back(apparatus.channel(kResponseChannel).value(sweep.codes[i]));
  });
  return fit_repeats(std::move(repeats), 0, options);
}

// Rates of different stimuli have no mean, so it takes the latest.
FitResult fit_session(AnalysedSession& session, const std::vector<int>& experiments,
                      const FitOptions& options) {
  if (options.contains("--stimulus"))
    throw InputError("--stimulus is for recordings from elsewhere. A session knows its own");
  std::vector<int> suitable;
  for (const char* protocol : {"noise", "waveform"}) {
    for (const ExperimentSummary& each : session.summary().experiments) {
      if (each.protocol == protocol && each.sweeps >= 2 &&
          std::ranges::count(experiments, each.number) > 0)
        suitable.push_back(each.number);
    }
    if (!suitable.empty()) break;
  }
  if (suitable.empty()) {
    throw InputError(
        "an information rate needs an experiment of noise, or of a waveform, with at least two "
        "sound repeats");
  }
  const int number = suitable.back();
  FitResult result;
  if (session.experiment(number).protocol == "noise") {
    const std::unique_ptr<Analysis> analysis = session.analyse(number);
    result = fit_noise(dynamic_cast<const NoiseAnalysis&>(*analysis), options);
  } else {
    result = fit_waveform(session, number, options);
  }
  if (suitable.size() > 1) {
    result.labels["note_experiment"] =
        fmt::format("this is of experiment {}, the latest of {}. --experiment chooses another",
                    number, suitable.size());
  }
  return result;
}

FitPresentation present() {
  const display::FitColumn frequency = {"frequency_hz", "Frequency (Hz)", true};
  FitPresentation its;
  its.figures = {
      {"",
       frequency,
       {{"snr", "Signal / noise", false, "snr_se"}, {"bits_per_s_so_far", "Rate so far (bits/s)"}}},
      {"spectra",
       frequency,
       {{"mean_power", "Mean (UNIT²/Hz)", true}, {"noise_power", "Noise (UNIT²/Hz)", true}}}};
  its.layout.table = FitLayout::Holds::kSweeps;
  its.layout.recording = FitLayout::Takes::kEachSweep;
  its.headlines = {"bits_per_s"};
  return its;
}

}  // namespace

FitKind information_fit() {
  return {"information",
          "Signal-to-noise ratio and information rate, from repeats of one stimulus",
          {{"--from-hz", "the lowest frequency to use"},
           {"--to-hz", "the highest, if not cutoff_hz or, in a recording, 500"},
           {"--from-s", "where the stretch of each recorded repeat begins"},
           {"--to-s", "where it ends"},
           {"--window-s", "the length of a recording's spectral windows, if not 0.5"},
           {"--stimulus", "a recording's channel of light, for gain and phase"}},
          from_table,
          fit_session,
          present};
}

}  // namespace photorig
