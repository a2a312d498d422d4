#include "host/methods/models/bumps/bump_likelihood.h"

#include <Eigen/Cholesky>
#include <Eigen/Core>

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "host/numerics/fisher_scoring.h"
#include "protocols/rig/curve.h"

namespace photorig {
namespace {

using Index = Eigen::Index;
using Matrix = Eigen::MatrixXd;
using Vector = Eigen::VectorXd;

// Samples are averaged in steps, this many to the bump's standard deviation in time.
constexpr double kStepsPerWidth = 3.5;
// Windows of steps count as independent, so that the work grows only as the sweep's length.
constexpr Index kLongestWindow = 32;
constexpr Index kShortestWindow = 8;
// Gauss's rule, for the moments within a step at which bumps start.
constexpr std::array kNodes = {0.0694318442, 0.3300094782, 0.6699905218, 0.9305681558};
constexpr std::array kNodeWeights = {0.1739274226, 0.3260725774, 0.3260725774, 0.1739274226};
constexpr auto kNodesPerStep = static_cast<Index>(kNodes.size());
// The noise is white, plus parts whose correlation decays in this many steps.
constexpr std::array kNoiseSteps = {0.0, 1.0, 4.0, 24.0};
// The logarithm of lambda h^2 runs straight between knots.
constexpr double kStepsPerKnot = 3;
constexpr Index kMostKnots = 14;
// Weak priors, as standard deviations, which hold what the data leave open: the course's bend at a
// knot, and any parameter's way from its start.
constexpr double kLikelyBend = 2;
constexpr double kLikelyWay = 10;
// Data and model are given the same padding, which leaves the estimates unbiased and limits the
// weight of the calmest times. There a single late or spontaneous bump would count as much as all
// the others, so the padding has the peak's lambda h^2 times this over the number of bumps
// recorded.
constexpr double kPaddingBumps = 5;
constexpr double kMostPadding = 0.2;
// And this share of the greatest variance as white noise, for tables that have none.
constexpr double kLeastNoise = 1e-7;

// The parameters are logarithms: of n + 1, of tau, and of the variances' parts.
constexpr Index kOrder = 0;
constexpr Index kTau = 1;
constexpr Index kDarkBumps = 2;
constexpr Index kFirstNoise = 3;
constexpr Index kFirstKnot = kFirstNoise + static_cast<Index>(kNoiseSteps.size());

double real(Index index) { return static_cast<double>(index); }

// Of each row from the next. They are blind to a sweep's baseline.
Matrix differences(const Matrix& rows) {
  return rows.bottomRows(rows.rows() - 1) - rows.topRows(rows.rows() - 1);
}

// a diag(weights) b'
Matrix weighted_product(const Eigen::Ref<const Matrix>& a, const Vector& weights,
                        const Eigen::Ref<const Matrix>& b) {
  const Matrix weighted = a * weights.asDiagonal();
  return weighted * b.transpose();
}

Matrix both_ways(const Matrix& half) { return half + half.transpose(); }

class Likelihood {
 public:
  Likelihood(const Ensemble& ensemble, const BumpShape& shape, const BumpCourse& course,
             Index stride)
      : interval_s_(ensemble.interval_s),
        stride_(stride),
        step_s_(interval_s_ * real(stride)),
        sweeps_(std::ssize(ensemble.sweeps)),
        memory_(std::lround((shape.n + 1 + 7 * std::sqrt(shape.n + 1)) * shape.tau_s / step_s_)),
        from_s_(course.times_s.front() - step_s_),
        to_s_(course.times_s.back() + step_s_),
        knots_(std::clamp<Index>(std::lround((to_s_ - from_s_) / step_s_ / kStepsPerKnot) + 1, 4,
                                 kMostKnots)) {
    const Index steps = static_cast<Index>(ensemble.samples()) / stride;
    const Index windows = (steps + kLongestWindow - 1) / kLongestWindow;
    length_ = steps / windows;
    Matrix values(steps, sweeps_);
    for (Index m = 0; m < sweeps_; ++m) {
      const double* samples = ensemble.sweeps[static_cast<std::size_t>(m)].data();
      for (Index i = 0; i < steps; ++i)
        values(i, m) = std::reduce(samples + i * stride, samples + (i + 1) * stride) / real(stride);
    }
    const Vector mean = values.rowwise().mean();
    values.colwise() -= mean;
    least_noise_ = kLeastNoise * values.rowwise().squaredNorm().maxCoeff() / real(sweeps_);
    for (const double decay_steps : kNoiseSteps) {
      Matrix correlation = Matrix::Identity(length_, length_);
      for (Index i = 0; decay_steps > 0 && i < correlation.size(); ++i)
        correlation(i) = std::exp(-real(std::abs(i / length_ - i % length_)) / decay_steps);
      noises_.push_back(differences(differences(correlation).transpose()));
    }
    choose_start(shape, course, values);
    const Matrix first_bumps = bumps(start_[kOrder], start_[kTau]);
    const double share =
        std::min(kPaddingBumps / (real(sweeps_) * std::abs(course.count)), kMostPadding);
    Vector drive = Vector::Constant(first_bumps.cols(), share);
    drive *= std::exp(start_.tail(knots_).maxCoeff());
    padding_ = least_noise_ * noises_[0] + weighted_product(first_bumps, drive, first_bumps);
    for (Index i = 0; i < windows; ++i) {
      add_window(values.middleRows(i * length_, length_),
                 ensemble.start_s + real(i * length_) * step_s_);
    }
  }

  const Vector& start() const { return start_; }

  struct Maximum {
    Vector parameters;
    Matrix covariance;  // if the fluctuations were Gaussian
    PulledValue pulled;
  };

  // Over all parameters, with the pulls on the order; or at the order of `from`, with those on tau.
  std::optional<Maximum> maximise(const Vector& from, bool free_order) {
    free_order_ = free_order;
    start_[kOrder] = from[kOrder];
    const auto found = maximise_likelihood(
        [&](std::span<const double> p) {
          return score(Eigen::Map<const Vector>(p.data(), std::ssize(p)));
        },
        {from.begin(), from.end()}, real(sweeps_ * length_ * std::ssize(windows_)));
    if (!found) return std::nullopt;
    const Index size = from.size();
    Maximum maximum{Eigen::Map<const Vector>(found->data(), size)};
    const Score last = score(maximum.parameters);
    const Eigen::LLT<Matrix> information(
        Eigen::Map<const Matrix>(last.information.data(), size, size));
    maximum.covariance = information.solve(Matrix::Identity(size, size));
    const Index wanted = free_order ? kOrder : kTau;
    Vector pulls = Vector::Zero(sweeps_);
    for (const Window& window : windows_) {
      Matrix form = Matrix::Zero(length_ - 1, length_ - 1);
      for (const auto& [parameter, slope] : window.slopes)
        form += maximum.covariance(wanted, parameter) * slope;
      const Matrix white = window.whitening * window.deviations;
      const Matrix formed = form * white;
      pulls += formed.cwiseProduct(white).colwise().sum().transpose() * real(sweeps_) / 2;
    }
    pulls.array() -= pulls.mean();
    if (!pulls.allFinite()) return std::nullopt;
    maximum.pulled = {maximum.parameters[wanted], {pulls.begin(), pulls.end()}};
    return maximum;
  }

 private:
  struct Window {
    Matrix deviations;  // a column a sweep
    Matrix scatter;
    // The moments at which the flash's bumps start, as columns of bumps(), and their places among
    // the knots.
    Index first_column = 0;
    std::vector<double> places;
    // From the latest score: the inverse of the covariance's Cholesky factor, and the covariance's
    // slopes after that has whitened them.
    Matrix whitening;
    std::vector<std::pair<Index, Matrix>> slopes;
  };

  void add_window(const Matrix& values, double first_s) {
    Window& window = windows_.emplace_back(Window{differences(values)});
    window.scatter = window.deviations * window.deviations.transpose();
    window.scatter = window.scatter / real(sweeps_ - 1) + padding_;
    for (Index column = 0; column < (memory_ + length_) * kNodesPerStep; ++column) {
      const Index step = column / kNodesPerStep - memory_;
      const double time_s =
          first_s +
          step_s_ * (real(step) + kNodes[static_cast<std::size_t>(column % kNodesPerStep)]);
      if (time_s < from_s_) window.first_column = column + 1;
      if (time_s >= from_s_ && time_s < to_s_)
        window.places.push_back((time_s - from_s_) / (to_s_ - from_s_) * real(knots_ - 1));
    }
  }

  void choose_start(const BumpShape& shape, const BumpCourse& course, const Matrix& values) {
    // Second differences leave little of a bump, and a low quantile leaves out the response.
    Vector rough = differences(differences(values)).rowwise().squaredNorm() / real(6 * sweeps_);
    std::ranges::sort(rough.data(), rough.data() + rough.size());
    const double noise = rough[rough.size() / 4] + least_noise_;
    start_ = Vector::Constant(kFirstKnot + knots_, std::log(noise / 2));
    start_[kOrder] = std::log(shape.n + 1);
    start_[kTau] = std::log(shape.tau_s);
    // From lambda h^2 to the rate times the bumps' mean squared area.
    const double scale = 2 * std::pow(shape.duration_s(), 2);
    const double peak = std::ranges::max(course.rate_height_squared);
    start_[kDarkBumps] = std::log(noise * shape.duration_s());
    for (Index k = 0; k < knots_; ++k) {
      const double time_s = std::clamp(std::lerp(from_s_, to_s_, real(k) / real(knots_ - 1)),
                                       course.times_s.front(), course.times_s.back());
      const double drive = interpolate(course.times_s, course.rate_height_squared, time_s);
      start_[kFirstKnot + k] = std::log(scale * std::max(drive, 1e-3 * peak));
    }
    Matrix bends = Matrix::Zero(knots_ - 2, start_.size());
    bends.rightCols(knots_) = differences(differences(Matrix::Identity(knots_, knots_)));
    bending_ = bends.transpose() * bends;
    bending_ /= kLikelyBend * kLikelyBend;
  }

  // A column for each moment at which a bump of unit area may start, times the root of the time
  // that it stands for.
  Matrix bumps(double log_order, double log_tau_s) const {
    const double order = std::exp(log_order);
    const double tau_s = std::exp(log_tau_s);
    const double log_area = std::lgamma(order) + log_tau_s;
    const Index steps = memory_ + length_;
    Matrix columns = Matrix::Zero(length_, steps * kNodesPerStep);
    for (std::size_t node = 0; node < kNodes.size(); ++node) {
      for (Index lag = 0; lag < steps; ++lag) {
        double sum = 0;
        for (Index i = 0; i < stride_; ++i) {
          const double x = (real(lag * stride_ + i) * interval_s_ - kNodes[node] * step_s_) / tau_s;
          if (x > 0) sum += std::exp((order - 1) * std::log(x) - x - log_area);
        }
        sum *= std::sqrt(kNodeWeights[node] * step_s_) / real(stride_);
        for (Index row = std::max<Index>(lag - memory_, 0); row < length_; ++row)
          columns(row, (row + memory_ - lag) * kNodesPerStep + static_cast<Index>(node)) = sum;
      }
    }
    return differences(columns);
  }

  // The bumps, and their slopes by the shape's free parameters.
  struct Shapes {
    Matrix bumps;
    std::vector<std::pair<Index, Matrix>> slopes;
  };

  // Adds the flash's bumps to the window's slopes, of which the first are those of `shapes`.
  void add_flash(const Vector& p, const Shapes& shapes, Window& window) const {
    const std::vector<double>& places = window.places;
    if (places.empty()) return;
    Vector drive(std::ssize(places));
    for (Index i = 0; i < drive.size(); ++i) {
      const double place = places[static_cast<std::size_t>(i)];
      const Index knot = std::min(static_cast<Index>(place), knots_ - 2);
      drive[i] =
          std::exp(std::lerp(p[kFirstKnot + knot], p[kFirstKnot + knot + 1], place - real(knot)));
    }
    const auto own = shapes.bumps.middleCols(window.first_column, drive.size());
    for (std::size_t i = 0; i < shapes.slopes.size(); ++i) {
      window.slopes[i].second += both_ways(weighted_product(
          shapes.slopes[i].second.middleCols(window.first_column, drive.size()), drive, own));
    }
    for (Index knot = 0; knot < knots_; ++knot) {
      const Index from = std::ranges::upper_bound(places, real(knot - 1)) - places.begin();
      const Index count = std::ranges::lower_bound(places, real(knot + 1)) - places.begin() - from;
      if (count <= 0) continue;
      Vector share = drive.segment(from, count);
      for (Index i = 0; i < count; ++i)
        share[i] *= 1 - std::abs(places[static_cast<std::size_t>(from + i)] - real(knot));
      const auto near = shapes.bumps.middleCols(window.first_column + from, count);
      window.slopes.emplace_back(kFirstKnot + knot, weighted_product(near, share, near));
    }
  }

  // A variance's part is its own slope, since its parameter is a logarithm.
  std::vector<std::pair<Index, Matrix>> slopes_in_dark(const Vector& p,
                                                       const Shapes& shapes) const {
    const Vector dark = Vector::Constant(shapes.bumps.cols(), std::exp(p[kDarkBumps]));
    std::vector<std::pair<Index, Matrix>> slopes;
    slopes.reserve(kFirstKnot);
    for (const auto& [parameter, slope] : shapes.slopes)
      slopes.emplace_back(parameter, both_ways(weighted_product(slope, dark, shapes.bumps)));
    slopes.emplace_back(kDarkBumps, weighted_product(shapes.bumps, dark, shapes.bumps));
    for (Index i = kFirstNoise; i < kFirstKnot; ++i)
      slopes.emplace_back(i, std::exp(p[i]) * noises_[static_cast<std::size_t>(i - kFirstNoise)]);
    return slopes;
  }

  Score score(const Vector& p) {
    constexpr double kNudge = 1e-6;
    if (!(p[kOrder] > std::log(0.6) && p[kOrder] < std::log(30))) return {HUGE_VAL};
    Shapes shapes{bumps(p[kOrder], p[kTau])};
    shapes.slopes.emplace_back(kTau, (bumps(p[kOrder], p[kTau] + kNudge) - shapes.bumps) / kNudge);
    if (free_order_) {
      shapes.slopes.emplace_back(kOrder,
                                 (bumps(p[kOrder] + kNudge, p[kTau]) - shapes.bumps) / kNudge);
    }
    const auto in_dark = slopes_in_dark(p, shapes);

    const Vector way = (p - start_) / (kLikelyWay * kLikelyWay);
    Vector gradient = bending_ * p;
    double misfit = (gradient.dot(p) + way.dot(p - start_)) / 2;
    gradient += way;
    Matrix information = bending_;
    information.diagonal().array() += 1 / (kLikelyWay * kLikelyWay);
    const double weight = real(sweeps_ - 1) / 2;
    const Matrix identity = Matrix::Identity(length_ - 1, length_ - 1);
    for (Window& window : windows_) {
      window.slopes = in_dark;
      add_flash(p, shapes, window);
      Matrix covariance = padding_;
      for (const auto& [parameter, slope] : window.slopes) {
        if (parameter >= kDarkBumps) covariance += slope;
      }
      const Eigen::LLT<Matrix> factor(covariance);
      if (factor.info() != Eigen::Success) return {HUGE_VAL};
      window.whitening = factor.matrixL().solve(identity);
      const auto whitened = [&](const Matrix& square) -> Matrix {
        const Matrix half = window.whitening * square;
        return half * window.whitening.transpose();
      };
      const Matrix scatter = whitened(window.scatter);
      misfit += weight * (scatter.trace() - 2 * window.whitening.diagonal().array().log().sum());
      for (auto& [parameter, slope] : window.slopes) slope = whitened(slope);
      for (const auto& [parameter, slope] : window.slopes) {
        gradient[parameter] += weight * (slope.trace() - slope.cwiseProduct(scatter).sum());
        for (const auto& [other, its_slope] : window.slopes)
          information(parameter, other) += weight * slope.cwiseProduct(its_slope).sum();
      }
    }
    if (!information.allFinite()) return {HUGE_VAL};
    return {misfit,
            {gradient.begin(), gradient.end()},
            {information.data(), information.data() + information.size()}};
  }

  double interval_s_;
  Index stride_;
  double step_s_;
  Index sweeps_;
  Index memory_;  // how many steps before a window a bump may start and still reach it
  double from_s_;
  double to_s_;
  Index knots_;
  Index length_ = 0;  // of a window
  double least_noise_ = 0;
  std::vector<Matrix> noises_;
  Matrix padding_;
  std::vector<Window> windows_;
  Vector start_;
  Matrix bending_;
  bool free_order_ = true;
};

}  // namespace

double PulledValue::of(Subset sweeps) const {
  double sum = 0;
  for (const std::size_t sweep : sweeps) sum += pulls[sweep];
  return value + sum / static_cast<double>(sweeps.size());
}

BumpShape LikelyShape::of(Subset sweeps) const { return {n, std::exp(log_tau_s.of(sweeps))}; }

std::optional<LikelyShape> likeliest_shape(const Ensemble& ensemble, const BumpShape& start,
                                           const BumpCourse& course, const BumpOptions& options) {
  const double step_s = std::max(std::sqrt(start.n + 1) * start.tau_s / kStepsPerWidth,
                                 0.5 / options.max_hz.value_or(HUGE_VAL));
  const Index stride = std::max<Index>(std::lround(step_s / ensemble.interval_s), 1);
  if (static_cast<Index>(ensemble.samples()) < kShortestWindow * stride) return std::nullopt;
  Likelihood likelihood(ensemble, start, course, stride);
  const auto free = likelihood.maximise(Vector(likelihood.start()), true);
  if (!free) return std::nullopt;
  const double order = free->parameters[kOrder];
  std::array<int, kLargestBumpN + 1> nearest{};
  std::iota(nearest.begin(), nearest.end(), 0);
  std::ranges::sort(nearest, {}, [&](int n) { return std::abs(std::log(n + 1) - order); });
  // How tau goes with the order, if the others follow.
  const double slope = free->covariance(kTau, kOrder) / free->covariance(kOrder, kOrder);
  Vector from = free->parameters;
  from[kOrder] = std::log(nearest[0] + 1);
  from[kTau] += slope * (from[kOrder] - order);
  const auto whole = likelihood.maximise(from, false);
  if (!whole) return std::nullopt;
  const double rival_s =
      std::exp(whole->pulled.value + slope * (std::log(nearest[1] + 1) - from[kOrder]));
  return LikelyShape{free->pulled, nearest[0], whole->pulled, {nearest[1], rival_s}};
}

}  // namespace photorig
