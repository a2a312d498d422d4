#include "host/methods/shared/flashes/measured_curve.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>

#include <algorithm>
#include <map>
#include <numbers>

#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestFlashes = 7;
constexpr std::size_t kFewestLights = 5;
// A series that leaves its bend more open than this is fitted without one.
constexpr double kVaguestBend = 3;
constexpr double kLowShare = 0.2;
constexpr double kHighShare = 0.8;
// A ratio of lights that is less sure than this is no measurement.
constexpr double kVaguestRatio = 0.5;

class SeriesModel {
 public:
  SeriesModel(std::span<const FlashPoint> series, bool steady, double scale)
      : series_(series),
        change_(series, !steady),
        scale_(scale),
        dimmest_(std::ranges::min(series, {}, &FlashPoint::light).light),
        brightest_(std::ranges::max(series, {}, &FlashPoint::light).light) {}

  const SteadyChange& change() const { return change_; }
  std::size_t form_size(std::span<const double> p) const {
    return p.size() - (change_.fitted() ? 1 : 0);
  }
  ResponseCurve curve(std::span<const double> p) const {
    return {
        {p[0], std::exp(p[1]), p[2], form_size(p) > 3 ? p[3] : 0}, scale_, dimmest_, brightest_};
  }
  SizeMisses misses() const {
    return [this](std::span<const double> p, std::span<double> out) {
      const ResponseCurve tried = curve(p);
      for (std::size_t i = 0; i < out.size(); ++i) {
        const FlashPoint& flash = series_[i];
        out[i] = (tried.response_to(flash.light * change_.factor(p, flash.time_s)) - flash.size) /
                 scale_;
      }
    };
  }
  // From a curve through the response that is nearest to half the largest.
  std::optional<LeastSquares> fit_from(std::optional<double> bend) const {
    const FlashPoint middle = std::ranges::min(
        series_, {}, [&](const FlashPoint& each) { return std::abs(each.size - scale_ / 2); });
    const CurveForm form{0, 1, 1, bend.value_or(0)};
    std::vector<double> start = {
        std::log10(middle.light) - form.log_light(std::clamp(middle.size / scale_, 0.05, 0.95)), 0,
        form.compression};
    if (bend) start.push_back(*bend);
    if (change_.fitted()) start.push_back(0);
    return plain_squares(misses(), series_.size(), std::move(start));
  }

 private:
  std::span<const FlashPoint> series_;
  SteadyChange change_;
  double scale_;
  double dimmest_;
  double brightest_;
};

std::optional<LeastSquares> plain_fit(const SeriesModel& model) {
  std::optional<LeastSquares> best;
  for (const double bend : {-0.3, 0.9}) {
    std::optional<LeastSquares> bent = model.fit_from(bend);
    if (bent && bent->se(3) < kVaguestBend && (!best || bent->squares < best->squares))
      best = std::move(bent);
  }
  std::optional<LeastSquares> unbent = model.fit_from(std::nullopt);
  return best && (!unbent || best->squares <= unbent->squares) ? best : unbent;
}

// Along the columns of Cholesky's factor. Empty if the errors are not finite.
std::vector<ResponseCurve> moved_curves(const SeriesModel& model, const NoiseWeighedFit& fit) {
  const std::vector<double>& best = fit.parameters();
  std::vector<double> factor = fit.covariance().values();
  gsl_matrix_view view = gsl_matrix_view_array(factor.data(), best.size(), best.size());
  gsl_set_error_handler_off();
  if (gsl_linalg_cholesky_decomp1(&view.matrix) != GSL_SUCCESS) return {};
  std::vector<ResponseCurve> curves;
  for (std::size_t column = 0; column < model.form_size(best); ++column) {
    std::vector<double> moved = best;
    for (std::size_t row = column; row < best.size(); ++row)
      moved[row] += MeasuredCurve::kMovedShare * factor[row * best.size() + column];
    curves.push_back(model.curve(moved));
  }
  return curves;
}

double scatter_about(const MeasuredCurve& measured, std::span<const FlashPoint> series) {
  const double top = measured.curve.top();
  double squares = 0;
  double count = 0;
  for (const FlashPoint& flash : series) {
    const double share = measured.curve.response_to(flash.light) / top;
    if (share < kLowShare || share > kHighShare || flash.size <= 0) continue;
    squares += std::pow(measured.excess_of(flash), 2);
    ++count;
  }
  return count > 0
             ? std::sqrt(squares / count * static_cast<double>(series.size()) / measured.freedom)
             : kVaguestRatio;
}

}  // namespace

std::optional<MeasuredCurve> MeasuredCurve::fit(std::span<const FlashPoint> series, bool steady) {
  std::map<std::size_t, Moments> sizes;
  for (const FlashPoint& flash : series) sizes[flash.setting].add(flash.size);
  double largest = 0;
  for (const auto& [setting, size] : sizes) largest = std::max(largest, size.mean);
  if (series.size() < kFewestFlashes || sizes.size() < kFewestLights || largest <= 0)
    return std::nullopt;
  const SeriesModel model(series, steady, largest);
  const std::optional<LeastSquares> plain = plain_fit(model);
  if (!plain) return std::nullopt;
  const ResponseCurve rough = model.curve(plain->parameters);
  std::vector<double> slopes(series.size());
  for (std::size_t i = 0; i < series.size(); ++i) slopes[i] = rough.slope_at(series[i].light);
  try {
    const NoiseWeighedFit fit =
        weigh_flashes(series, model.misses(), plain->parameters, slopes, true);
    MeasuredCurve measured{.curve = model.curve(fit.parameters()),
                           .moved = moved_curves(model, fit),
                           .freedom = fit.freedom(),
                           .run_down = model.change().rate(fit),
                           .middle_s = (series.front().time_s + series.back().time_s) / 2};
    if (measured.moved.empty() || !(measured.relative_se() < kVaguestRatio)) return std::nullopt;
    measured.scatter = scatter_about(measured, series);
    return measured;
  } catch (const InputError&) {
    return std::nullopt;
  }
}

double MeasuredCurve::relative_se() const {
  const double top = curve.top();
  const auto ratio = [&](const ResponseCurve& each) {
    return std::log(each.light_for(kHighShare * top) / each.light_for(kLowShare * top));
  };
  double variance = 0;
  for (const ResponseCurve& each : moved) variance += std::pow(ratio(each) - ratio(curve), 2);
  return std::sqrt(variance) / kMovedShare;
}

double MeasuredCurve::excess_of(const FlashPoint& flash) const {
  constexpr double kLeastShare = 1e-3;
  const double change = run_down ? run_down->value * (flash.time_s - middle_s) / 60 : 0;
  return std::log(std::max(curve.light_for(flash.size) / flash.light, kLeastShare)) -
         std::numbers::ln10 * change;
}

}  // namespace photorig
