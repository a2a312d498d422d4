#include "host/methods/models/bumps/bump_ensemble.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "host/methods/models/bumps/bump_cleaning.h"
#include "host/methods/models/bumps/bump_course.h"
#include "host/methods/models/bumps/bump_heights.h"
#include "host/methods/models/bumps/bump_likelihood.h"
#include "host/methods/models/bumps/bump_scatter.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

using Reading = BumpReading;

constexpr std::size_t kMostGroups = 25;
// The chance that one comparison raises a warning about a cell that does follow the model.
constexpr double kFalseAlarm = 2e-4;
// Another n is ruled out at this chance; the paper's method knows n less well.
constexpr double kRivalChance = 0.02;
constexpr double kPaperRivalChance = 0.2;
// Responses that vary by less hold hundreds of bumps at once.
constexpr double kCrowdedScatter = 0.1;
// Light alone can raise other noise by less than this factor of variance.
constexpr double kFaintRise = 30;
// Of the response's duration. Longer bumps all start at about the same time.
constexpr double kLongBump = 0.6;
// With fewer sweeps than twice its parameters, the likelihood cannot overrule the spectrum.
constexpr std::size_t kFewestToOverrule = 40;
constexpr double kNotableOrder = 0.03;
constexpr double kNotableLogRatio = 0.1;
constexpr double kNotableExcess = 1.2;
constexpr double kNotableShare = 0.05;

// The middle of a curve's top quarter, which noise moves less than it moves the highest point.
double peak_ms(const std::vector<double>& times_s, const Trace& curve) {
  double top = 0;
  for (const double value : curve) top = std::fmax(top, value);
  double weights = 0;
  double sum = 0;
  for (std::size_t i = 0; i < curve.size(); ++i) {
    const double weight = std::fmax(curve[i] - 0.75 * top, 0);
    weights += weight;
    sum += weight * times_s[i];
  }
  return 1000 * sum / weights;
}

// Why whole responses vary more than independent bumps would, or less.
const char* cause_of_scatter(double log_excess) {
  return log_excess > 0 ? "The cell's sensitivity may vary from flash to flash"
                        : "Early bumps may adapt the cell to later ones: use dimmer flashes";
}

class NoiseAnalysis {
 public:
  NoiseAnalysis(const CleanEnsemble& clean, const BumpOptions& options)
      : clean_(clean),
        ensemble_(clean.ensemble),
        as_in_paper_(options.method == BumpMethod::kPaper),
        unit_(ensemble_.in_mv ? "mv" : "na"),
        spectrum_(ensemble_, options) {
    const Ensemble& ensemble = ensemble_;
    for (std::size_t i = 0; i < ensemble.samples(); ++i) times_s_.push_back(ensemble.time_s(i));
    std::vector<std::size_t> all(ensemble.sweeps.size());
    std::iota(all.begin(), all.end(), 0);
    fits_ = spectrum_.fit_each_n(spectrum_.power(all));
    const BumpShape of_spectrum = fits_[0].shape;
    if (!as_in_paper_) weigh_by_likelihood(all, options);
    if (of_spectrum.n != fits_[0].shape.n && all.size() < kFewestToOverrule)
      disputed_ = of_spectrum;
    const CourseOfSubset course = as_in_paper_ ? two_term_course(ensemble, all, fits_[0].shape)
                                               : deconvolved_course(ensemble, all, fits_[0]);
    std::optional<ResponseScatter> scatter;
    const auto read = [&](Subset subset) {
      Reading reading{spectrum_.power(subset)};
      reading.fit = spectrum_.refit(fits_[0], reading.power);
      if (likely_) {
        reading.shape = likely_->of(subset);
        reading.lead = likely_->order.of(subset) - std::log(likely_->rival.n + 1);
        reading.off_whole = likely_->order.of(subset) - std::log(likely_->n + 1);
      } else {
        reading.shape = reading.fit.shape;
        reading.lead =
            spectrum_.misfit(fits_[1], reading.power) - spectrum_.misfit(fits_[0], reading.power);
      }
      reading.course = course(subset, reading.shape);
      reading.response = mean_and_variance(ensemble.sweeps, subset);
      if (!scatter) scatter.emplace(ensemble, reading.response, reading.shape, reading.course);
      reading.log_excess = scatter->log_excess(subset, reading.course);
      return reading;
    };
    readings_.whole = read(all);
    const std::size_t groups = std::min(all.size(), kMostGroups);
    for (std::size_t group = 0; group < groups; ++group) {
      std::vector<std::size_t> others = all;
      std::erase_if(others, [&](std::size_t sweep) { return sweep % groups == group; });
      readings_.parts.push_back(read(others));
    }
    heights_ = heights_of(readings_, options, !model_doubt() && !shape_doubt());
    if (likely_) weigh_rival(all, *likely_);
  }

  const std::string& heights() const { return heights_.source; }

  std::vector<Estimate> estimates() const {
    // `doubts` are shares of the value, for what the jackknife cannot see.
    const auto estimate = [&](const char* name, const std::string& unit,
                              const BumpJackknife::Quantity& quantity,
                              std::initializer_list<double> doubts = {}) {
      const double value = quantity(readings_.whole);
      double se = readings_.se(quantity);
      for (const double doubt : doubts) se = std::hypot(se, doubt * value);
      if (!std::isfinite(value + se))
        throw InputError("the sweeps' mean and variance do not fit any sum of bumps");
      return Estimate{name, unit, value, se, readings_.degrees_of_freedom()};
    };
    // A square over a variance comes out too large from few sweeps.
    const auto log_count = [](const Reading& r) { return std::log(r.course.count); };
    const double correction = as_in_paper_ ? 1 : std::exp(-readings_.bias(log_count));
    // A cell may run down by fewer bumps or by smaller ones. Each gets half, and as much in doubt.
    const double half_start = std::exp(clean_.log_start / 2);
    const double run_down = std::hypot(clean_.log_start, clean_.log_start_se) / 2;
    const auto count = [&](const Reading& r) {
      return correction * half_start * heights_.factor(r) * r.course.count;
    };
    const auto area = [&](const Reading& r) { return half_start * half_start * r.course.area; };
    return {
        {"n", "", static_cast<double>(fits_[0].shape.n)},
        estimate("tau", "ms", [](const Reading& r) { return 1000 * r.shape.tau_s; }, {off_.tau}),
        estimate("duration", "ms", [](const Reading& r) { return 1000 * r.shape.duration_s(); },
                 {off_.duration}),
        estimate("bumps_per_flash", "", count, {heights_.log_doubt, run_down, off_.count}),
        estimate("mean_amplitude", unit_,
                 [&](const Reading& r) { return area(r) / r.shape.duration_s() / count(r); },
                 {heights_.log_doubt, run_down, off_.count + off_.duration}),
        estimate("area", ensemble_.in_mv ? "mv_s" : "nc", area, {clean_.log_start_se}),
        estimate("response_peak", "ms",
                 [&](const Reading& r) { return peak_ms(times_s_, r.response.mean); }),
        estimate("rate_peak", "ms",
                 [](const Reading& r) { return peak_ms(r.course.times_s, r.course.rate_per_s); }),
        estimate("amplitude_peak", "ms",
                 [](const Reading& r) { return peak_ms(r.course.times_s, r.course.height); }),
        {"first_sweep", "", static_cast<double>(clean_.period.first + 1)},
        {"sweeps", "", static_cast<double>(clean_.period.count)},
        {"height_cv", "", heights_.cv},
        {"run_down_factor", "", half_start * half_start}};
  }

  std::vector<FitTable> tables() const {
    const Reading& whole = readings_.whole;
    FitTable residuals{
        "residuals",
        {"frequency_hz", "power", "power_se", "fit", "residual_log", "residual_se_log"}};
    for (std::size_t i = 0; i < whole.power.size(); ++i) {
      std::vector<double>& row = residuals.rows.emplace_back(1, spectrum_.frequencies_hz()[i]);
      readings_.tabulate([&](const Reading& r) { return r.power[i]; }, row);
      row.push_back(spectrum_.model(whole.fit, row[0]));
      readings_.tabulate(
          [&](const Reading& r) { return log_ratio(r, i, i + 1) / std::numbers::ln10; }, row);
    }
    FitTable course{
        "time_course",
        {"time_s", "rate_per_s", "rate_se_per_s", "amplitude_" + unit_, "amplitude_se_" + unit_}};
    for (std::size_t i = 0; i < whole.course.times_s.size(); ++i) {
      std::vector<double>& row = course.rows.emplace_back(1, whole.course.times_s[i]);
      readings_.tabulate(
          [&](const Reading& r) { return r.course.rate_per_s[i] * heights_.factor(r); }, row);
      readings_.tabulate([&](const Reading& r) { return r.course.height[i] / heights_.factor(r); },
                         row);
    }
    FitTable moments{"ensemble",
                     {"time_s", "mean_" + unit_, "mean_se_" + unit_, "variance_" + unit_ + "2",
                      "variance_se_" + unit_ + "2"}};
    for (std::size_t i = 0; i < times_s_.size(); ++i) {
      std::vector<double>& row = moments.rows.emplace_back(1, times_s_[i]);
      readings_.tabulate([&](const Reading& r) { return r.response.mean[i]; }, row);
      readings_.tabulate([&](const Reading& r) { return r.response.variance[i]; }, row);
    }
    return {residuals, course, moments};
  }

  void warn(std::vector<std::string>& warnings) const {
    for (const std::optional<std::string>& doubt :
         {model_doubt(), shape_doubt(), order_doubt(), rate_doubt(), heights_.warning}) {
      if (doubt) warnings.push_back(*doubt);
    }
  }

 private:
  // The spectrum's fit for that n, with that tau.
  SpectrumFit fit_for(const BumpShape& shape) const {
    SpectrumFit fit =
        *std::ranges::find(fits_, shape.n, [](const SpectrumFit& each) { return each.shape.n; });
    fit.shape = shape;
    return fit;
  }

  // Starts from the spectrum's best shape, and once more if that had another n.
  void weigh_by_likelihood(Subset all, const BumpOptions& options) {
    for (int pass = 0; pass < 2; ++pass) {
      const BumpShape start = fits_[0].shape;
      const BumpCourse course = deconvolved_course(ensemble_, all, fits_[0])(all, start);
      std::optional<LikelyShape> found = likeliest_shape(ensemble_, start, course, options);
      if (!found) return;
      const SpectrumFit best = fit_for(found->of(all));
      const SpectrumFit rival = fit_for(found->rival);
      std::erase_if(fits_, [&](const SpectrumFit& each) {
        return each.shape.n == best.shape.n || each.shape.n == rival.shape.n;
      });
      fits_.insert(fits_.begin(), {best, rival});
      likely_ = std::move(found);
      if (best.shape.n == start.n) return;
    }
  }

  // A real bump need not have a whole n. As far as the best value is off one by more than two
  // errors allow, the way to the next n's results is counted in the errors. So is half of the way
  // to an n that is in dispute.
  void weigh_rival(Subset all, const LikelyShape& likely) {
    const Reading& whole = readings_.whole;
    const double se = readings_.se([](const Reading& r) { return r.off_whole; });
    const double way =
        disputed_ ? 0.5
                  : beyond_chance(whole.off_whole, 2 * se) / std::abs(whole.lead - whole.off_whole);
    if (way == 0) return;
    const BumpShape rival = disputed_.value_or(likely.rival);
    off_.tau = way * std::log(rival.tau_s / whole.shape.tau_s);
    off_.duration = way * std::log(rival.duration_s() / whole.shape.duration_s());
    try {
      const BumpCourse other = deconvolved_course(ensemble_, all, fit_for(rival))(all, rival);
      off_.count = way * (other.count / whole.course.count - 1);
    } catch (const InputError&) {
      off_.count = off_.tau;
    }
  }

  // Of the measured to the fitted power, over some of the frequencies.
  double log_ratio(const Reading& r, std::size_t first, std::size_t end) const {
    double sum = 0;
    for (std::size_t i = first; i < end; ++i) {
      sum += r.power[i] / spectrum_.model(r.fit, spectrum_.frequencies_hz()[i]);
    }
    return std::log(sum / static_cast<double>(end - first));
  }

  std::optional<std::string> spectrum_doubt() const {
    const std::vector<double>& frequencies_hz = spectrum_.frequencies_hz();
    for (std::size_t first = 0, end = 0; first < frequencies_hz.size(); first = end) {
      end = std::min(first + 1 + first / 2, frequencies_hz.size());
      const auto ratio = [&](const Reading& r) { return log_ratio(r, first, end); };
      if (std::abs(ratio(readings_.whole)) < kNotableLogRatio ||
          !readings_.exceeds(ratio, kFalseAlarm))
        continue;
      return fmt::format(
          "independent bumps of one shape do not describe these sweeps: near {:.2g} Hz the noise "
          "has {:.2g} times the fitted power. {}",
          frequencies_hz[(first + end) / 2], std::exp(ratio(readings_.whole)),
          frequencies_hz[first] * readings_.whole.shape.duration_s() < 0.5
              ? cause_of_scatter(ratio(readings_.whole))
              : "The bumps may have another shape, or the recording may be filtered (see "
                "--max-hz)");
    }
    return std::nullopt;
  }

  std::optional<std::string> scatter_doubt() const {
    const double excess = std::exp(readings_.whole.log_excess);
    if (!(std::max(excess, 1 / excess) > kNotableExcess) || (as_in_paper_ && excess < 1) ||
        !readings_.exceeds([](const Reading& r) { return r.log_excess; }, kFalseAlarm)) {
      return std::nullopt;
    }
    return fmt::format(
        "independent bumps do not describe these sweeps: the responses' sizes have {:.2g} times "
        "the variance that they would give. {}",
        excess, cause_of_scatter(readings_.whole.log_excess));
  }

  // Both look at the slowest fluctuations, so one of them is enough.
  std::optional<std::string> model_doubt() const {
    const std::optional<std::string> doubt = scatter_doubt();
    return doubt ? doubt : spectrum_doubt();
  }

  std::optional<std::string> shape_doubt() const {
    const double off_whole = readings_.whole.off_whole;
    if (std::abs(off_whole) < kNotableOrder ||
        !readings_.exceeds([](const Reading& r) { return r.off_whole; }, kFalseAlarm)) {
      return std::nullopt;
    }
    return fmt::format(
        "no whole n describes these bumps: n = {:.2f} fits best. They may have another shape, or "
        "change it during the response, or the recording may be filtered (see --max-hz)",
        (fits_[0].shape.n + 1) * std::exp(off_whole) - 1);
  }

  std::optional<std::string> order_doubt() const {
    const BumpShape rival = disputed_.value_or(fits_[1].shape);
    if (!disputed_ && readings_.exceeds([](const Reading& r) { return r.lead; },
                                        likely_ ? kRivalChance : kPaperRivalChance)) {
      return std::nullopt;
    }
    return fmt::format(
        "n is uncertain: n = {} with tau = {:.3g} ms fits about as well as n = {}. Record more "
        "flashes",
        rival.n, 1000 * rival.tau_s, fits_[0].shape.n);
  }

  std::optional<std::string> rate_doubt() const {
    const BumpCourse& course = readings_.whole.course;
    const auto lowest = static_cast<std::size_t>(std::ranges::min_element(course.rate_per_s) -
                                                 course.rate_per_s.begin());
    if (course.rate_per_s[lowest] > -2 * kNotableShare * std::ranges::max(course.rate_per_s) ||
        !readings_.exceeds([&](const Reading& r) { return r.course.rate_per_s[lowest]; },
                           kFalseAlarm)) {
      return std::nullopt;
    }
    return fmt::format(
        "a sum of these bumps does not describe the mean response: it would take a negative rate "
        "at {:.0f} ms",
        1000 * course.times_s[lowest]);
  }

  const CleanEnsemble& clean_;
  const Ensemble& ensemble_;
  bool as_in_paper_;
  std::string unit_;
  DecompoundSpectrum spectrum_;
  std::vector<double> times_s_;
  std::vector<SpectrumFit> fits_;
  std::optional<LikelyShape> likely_;  // none leaves the spectrum's n and tau
  std::optional<BumpShape> disputed_;  // the spectrum's, if too few sweeps speak against it
  BumpJackknife readings_;
  BumpHeights heights_;
  // Shares of the results, by which an n that is not whole may put them off.
  struct {
    double tau = 0;
    double duration = 0;
    double count = 0;
  } off_;
};

FitResult analyse(const CleanEnsemble& clean, const BumpOptions& options) {
  const NoiseAnalysis analysis(clean, options);
  FitResult result{analysis.estimates(), {}, analysis.tables(), clean.warnings};
  result.labels["method"] = options.method == BumpMethod::kPaper ? "paper" : "deconvolution";
  result.labels["heights"] = analysis.heights();
  analysis.warn(result.warnings);
  return result;
}

}  // namespace

FitResult fit_bumps(Ensemble ensemble, const BumpOptions& options) {
  const CleanEnsemble clean = clean_ensemble(std::move(ensemble), options);
  const bool crowded = clean.relative_scatter < kCrowdedScatter;
  const bool faint = clean.cropped && clean.variance_rise < kFaintRise;
  std::vector<std::string> causes = clean.warnings;
  try {
    FitResult result = analyse(clean, options);
    // Bumps that all start together come and go with the response, as other noise in light does.
    const bool together =
        result.at("duration_ms").value / 1000 > kLongBump * clean.response_duration_s;
    if (together && faint)
      result.warnings.push_back("these may not be bumps: " + clean.why_no_bumps());
    if (!together || !crowded) return result;
    causes.push_back(clean.why_no_bumps());
  } catch (const InputError& error) {
    causes.emplace_back(crowded || faint ? clean.why_no_bumps() : error.what());
  }
  throw InputError(fmt::format("{}", fmt::join(causes, "; ")));
}

}  // namespace photorig
