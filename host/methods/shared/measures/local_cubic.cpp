#include "host/methods/shared/measures/local_cubic.h"

#include <algorithm>
#include <cmath>

namespace photorig {
namespace {

// A first guess lies to one side, so the stretch is centred again on what it gave.
constexpr int kPasses = 2;

// A least-squares fit in Gram's polynomials, which are orthogonal over evenly spaced samples.
template <std::size_t kTerms>
class GramFit {
 public:
  GramFit(std::span<const double> trace, std::size_t centre, std::size_t reach)
      : centre_(std::clamp(centre, reach, trace.size() - 1 - reach)), reach_(reach) {
    const auto count = static_cast<double>(2 * reach + 1);
    norms_[0] = count;
    for (std::size_t k = 1; k < kTerms; ++k) {
      const auto square = static_cast<double>(k * k);
      steps_[k] = square * (count * count - square) / (4 * (4 * square - 1));
      norms_[k] = norms_[k - 1] * steps_[k];
    }
    for (std::size_t i = first(); i <= last(); ++i) {
      const Terms terms = terms_at(static_cast<double>(i));
      for (std::size_t k = 0; k < kTerms; ++k) sums_[k] += terms[k] * trace[i];
    }
  }

  std::size_t first() const { return centre_ - reach_; }
  std::size_t last() const { return centre_ + reach_; }
  double part(std::size_t degree) const { return sums_[degree] / std::sqrt(norms_[degree]); }
  double at(std::size_t sample) const { return between(static_cast<double>(sample)); }
  double between(double sample) const {
    const Terms terms = terms_at(sample);
    double sum = 0;
    for (std::size_t k = 0; k < kTerms; ++k) sum += terms[k] * sums_[k] / norms_[k];
    return sum;
  }

 private:
  using Terms = std::array<double, kTerms>;

  Terms terms_at(double sample) const {
    const double x = sample - static_cast<double>(centre_);
    Terms terms{1, x};
    for (std::size_t k = 2; k < kTerms; ++k)
      terms[k] = x * terms[k - 1] - steps_[k - 1] * terms[k - 2];
    return terms;
  }

  std::size_t centre_;
  std::size_t reach_;
  Terms steps_{};
  Terms norms_{};
  Terms sums_{};
};

}  // namespace

double vertex_of(double before, double middle, double after) {
  const double bend = 2 * middle - before - after;
  return middle >= std::max(before, after) && bend > 0 ? (after - before) / (2 * bend) : 0;
}

std::array<double, 2> beyond_cubic(std::span<const double> trace, std::size_t centre,
                                   std::size_t reach) {
  const GramFit<6> fit(trace, centre, reach);
  return {fit.part(4), fit.part(5)};
}

TraceTop top_near(std::span<const double> trace, std::size_t guess, std::size_t reach,
                  std::size_t first, std::size_t last) {
  TraceTop top{static_cast<double>(guess), trace[guess]};
  if (reach < kLeastCubicReach) {
    if (guess > first && guess < last)
      top.sample += vertex_of(trace[guess - 1], trace[guess], trace[guess + 1]);
    return top;
  }
  for (int pass = 0; pass < kPasses; ++pass) {
    const GramFit<4> fit(trace, guess, reach);
    // Towards its ends a cubic is too free to be trusted.
    const std::size_t low = std::max(guess - std::min(guess, reach / 2), first);
    const std::size_t high = std::min(guess + reach / 2, last);
    for (std::size_t i = low; i <= high; ++i) {
      if (fit.at(i) > fit.at(guess)) guess = i;
    }
    top.sample = static_cast<double>(guess);
    if (guess > first && guess < last)
      top.sample += vertex_of(fit.at(guess - 1), fit.at(guess), fit.at(guess + 1));
    top.value = fit.between(top.sample);
  }
  return top;
}

double crossing_near(std::span<const double> trace, std::size_t before, std::size_t reach,
                     double level) {
  const auto between = [level](std::size_t i, double here, double next) {
    return static_cast<double>(i) + (level - here) / (next - here);
  };
  const bool rises = trace[before + 1] > trace[before];
  double found = between(before, trace[before], trace[before + 1]);
  for (int pass = 0; pass < kPasses && reach >= kLeastCubicReach; ++pass) {
    const GramFit<4> fit(trace, static_cast<std::size_t>(std::lround(found)), reach);
    double nearest = HUGE_VAL;
    for (std::size_t i = fit.first(); i < fit.last(); ++i) {
      const double here = fit.at(i);
      const double next = fit.at(i + 1);
      if ((here > level) == (next > level) || (next > here) != rises) continue;
      const double crossing = between(i, here, next);
      if (std::abs(crossing - found) < std::abs(nearest - found)) nearest = crossing;
    }
    if (std::isfinite(nearest)) found = nearest;
  }
  return found;
}

}  // namespace photorig
