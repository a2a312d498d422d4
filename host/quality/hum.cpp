#include "host/quality/hum.h"

#include <gsl/gsl_cdf.h>

#include <algorithm>
#include <cmath>
#include <numbers>

namespace photorig {
namespace {

using Complex = std::complex<double>;
using Lines = std::array<double, kHumLines>;

constexpr double kTwoPi = 2 * std::numbers::pi;
constexpr double kHighestShareOfRate = 0.45;
// In cycles over the record.
constexpr double kLeastSeparation = 0.85;
constexpr std::size_t kFewestWindows = 3;
constexpr std::size_t kWindowsInPiece = 50;
// How far a line is sought from its place, in turns a period: 1.2 Hz at 50 Hz.
constexpr double kSearchStep = 0.003;
constexpr int kSearchSteps = 8;
// A window holds a response if its squared residual is this many times the lowest third's. Noise
// gets there once in 20000 windows.
constexpr double kDisturbed = 25;
// Neighbouring windows share a period, and in white noise correlate by a quarter.
constexpr double kOverlap = 1.5;
// The search for the frequency finds more power in noise than a fixed frequency would.
constexpr double kSearchAllowance = 1.4;
constexpr double kFalseAlarm = 1e-4;

// exp(i w n) for all lines, side by side so that the compiler can use vector instructions.
struct Oscillators {
  explicit Oscillators(double period) {
    for (std::size_t h = 0; h < kHumLines; ++h) {
      step_c[h] = std::cos(kTwoPi * static_cast<double>(h + 1) / period);
      step_s[h] = std::sin(kTwoPi * static_cast<double>(h + 1) / period);
    }
    c.fill(1);
  }
  void advance() {
    for (std::size_t h = 0; h < kHumLines; ++h) {
      const double next = c[h] * step_c[h] - s[h] * step_s[h];
      s[h] = s[h] * step_c[h] + c[h] * step_s[h];
      c[h] = next;
    }
  }
  Lines c{}, s{}, step_c{}, step_s{};
};

std::size_t start_of(std::size_t number, double period) {
  return static_cast<std::size_t>(std::ceil(static_cast<double>(number) * period - 1e-9));
}

// Each line's phasor in triangular windows of two periods, one period apart. Taken from the
// record's differences, they are blind to the other lines and to any parabola.
std::array<std::vector<Complex>, kHumLines> demodulate(std::span<const double> values,
                                                       double period) {
  std::array<std::vector<Complex>, kHumLines> windows;
  Oscillators mains(period);
  std::array<Complex, kHumLines> scale;
  std::array<Complex, kHumLines> rising;
  for (std::size_t h = 0; h < kHumLines; ++h)
    scale[h] = 2 / period / Complex(1 - mains.step_c[h], mains.step_s[h]);
  const double per_period = 1 / period;
  for (std::size_t j = 0; start_of(j + 1, period) <= values.size(); ++j) {
    Lines c{}, s{}, late_c{}, late_s{};
    for (std::size_t i = start_of(j, period), end = start_of(j + 1, period); i < end; ++i) {
      const double change = i == 0 ? 0 : values[i] - values[i - 1];
      const double late = change * (static_cast<double>(i) * per_period - static_cast<double>(j));
      for (std::size_t h = 0; h < kHumLines; ++h) {
        c[h] += change * mains.c[h];
        s[h] += change * mains.s[h];
        late_c[h] += late * mains.c[h];
        late_s[h] += late * mains.s[h];
      }
      mains.advance();
    }
    for (std::size_t h = 0; h < kHumLines; ++h) {
      const Complex late(late_c[h], -late_s[h]);
      if (j > 0) windows[h].push_back(scale[h] * (rising[h] + Complex(c[h], -s[h]) - late));
      rising[h] = late;
    }
  }
  return windows;
}

double quantile(std::vector<double> values, std::size_t parts) {
  const auto at = values.begin() + static_cast<std::ptrdiff_t>(values.size() / parts);
  std::ranges::nth_element(values, at);
  return *at;
}

// One line in one piece of the record: a phasor that turns at a steady rate.
class LinePiece {
 public:
  explicit LinePiece(std::span<const Complex> windows) : windows_(windows), quiet_(windows.size()) {
    turn_by(0);
  }

  // Finds the quiet windows, starting from the median, and averages them.
  void turn_by(double turns) {
    turns_ = turns;
    std::vector<double> real;
    std::vector<double> imaginary;
    const Complex step = std::polar(1.0, -kTwoPi * turns);
    Complex back = 1;
    for (const Complex& window : windows_) {
      real.push_back((window * back).real());
      imaginary.push_back((window * back).imag());
      back *= step;
    }
    phasor_ = {quantile(real, 2), quantile(imaginary, 2)};
    std::vector<double> misfits(windows_.size());
    const auto measure_misfits = [&] {
      for (std::size_t j = 0; j < misfits.size(); ++j)
        misfits[j] = std::norm(Complex(real[j], imaginary[j]) - phasor_);
    };
    for (int pass = 0; pass < 2; ++pass) {
      measure_misfits();
      const double limit = kDisturbed * quantile(misfits, 3);
      for (std::size_t j = 0; j < misfits.size(); ++j) quiet_[j] = misfits[j] <= limit;
      count_ = static_cast<double>(std::count(quiet_.begin(), quiet_.end(), true));
      phasor_ = sum_at(turns) / count_;
    }
    measure_misfits();
    squares_ = 0;
    for (std::size_t j = 0; j < misfits.size(); ++j) squares_ += quiet_[j] ? misfits[j] : 0;
  }

  // The rate at which the quiet windows add up best, and the power that they then have.
  std::pair<double, double> best_turns() const {
    const auto power = [&](double turns) { return std::norm(sum_at(turns) / count_); };
    std::pair<double, double> best = {0, 0};
    for (int i = -kSearchSteps; i <= kSearchSteps; ++i) {
      if (const double found = power(i * kSearchStep); found > best.second)
        best = {i * kSearchStep, found};
    }
    const double below = power(best.first - kSearchStep);
    const double above = power(best.first + kSearchStep);
    if (const double bend = 2 * best.second - below - above; bend > 0)
      best.first += kSearchStep * std::clamp((above - below) / (2 * bend), -1.0, 1.0);
    return best;
  }

  Complex at(double window) const { return phasor_ * std::polar(1.0, kTwoPi * turns_ * window); }
  HumEvidence::Line evidence() const {
    if (count_ < kFewestWindows) return {};
    return {1, std::norm(phasor_), kOverlap * squares_ / (count_ * (count_ - 1)),
            2 * (count_ - 1) / kOverlap};
  }

 private:
  Complex sum_at(double turns) const {
    const Complex step = std::polar(1.0, -kTwoPi * turns);
    Complex sum = 0;
    for (std::size_t j = windows_.size(); j-- > 0;)
      sum = sum * step + (quiet_[j] ? windows_[j] : 0);
    return sum;
  }

  std::span<const Complex> windows_;
  std::vector<bool> quiet_;
  double turns_ = 0;
  Complex phasor_;
  double count_ = 0;
  double squares_ = 0;
};

// All lines turn with the strongest, if that stands clear of the noise.
void follow_frequency(std::vector<LinePiece>& lines, std::span<const std::size_t> numbers) {
  constexpr double kClear = 8;
  constexpr std::size_t kLeadingLines = 3;
  std::size_t lead = 0;
  std::pair<double, double> best = {0, 0};
  for (std::size_t i = 0; i < std::min(lines.size(), kLeadingLines); ++i) {
    if (const auto found = lines[i].best_turns(); found.second > best.second) {
      best = found;
      lead = i;
    }
  }
  if (!(best.second > kClear * lines[lead].evidence().noise)) return;
  lines[lead].turn_by(best.first);
  const double turns = lines[lead].best_turns().first / static_cast<double>(numbers[lead] + 1);
  for (std::size_t i = 0; i < lines.size(); ++i)
    lines[i].turn_by(turns * static_cast<double>(numbers[i] + 1));
}

}  // namespace

void HumEvidence::add(const HumEvidence& more) {
  for (std::size_t h = 0; h < kHumLines; ++h) {
    lines[h].pieces += more.lines[h].pieces;
    lines[h].power += more.lines[h].power;
    lines[h].noise += more.lines[h].noise;
    lines[h].freedom += more.lines[h].freedom;
  }
}

std::optional<double> HumEvidence::amplitude(std::size_t number) const {
  const Line& line = lines.at(number);
  if (line.pieces == 0) return std::nullopt;
  // Beyond these the threshold hardly moves, and GSL's series converge slowly.
  const double first = std::min(2 * line.pieces, 400.0);
  const double second = std::min(line.freedom, 2000.0);
  const double ratio = line.power / (kSearchAllowance * line.noise);
  if (!(ratio > 1) || (ratio < 1e6 && gsl_cdf_fdist_Q(ratio, first, second) > kFalseAlarm))
    return 0;
  return std::sqrt((line.power - line.noise) / line.pieces);
}

double HumEvidence::hidden_amplitude(std::size_t number) const {
  const Line& line = lines.at(number);
  if (line.pieces == 0) return 0;
  const double doubt = 2 * line.noise / std::sqrt(line.pieces);
  return std::sqrt((std::max(line.power - line.noise, 0.0) + doubt) / line.pieces);
}

HumLineSet HumEvidence::found() const {
  HumLineSet set;
  for (std::size_t h = 0; h < kHumLines; ++h) set[h] = amplitude(h).value_or(0) > 0;
  return set;
}

std::optional<double> HumEvidence::rms() const {
  std::optional<double> rms;
  for (std::size_t h = 0; h < kHumLines; ++h) {
    if (const auto size = amplitude(h))
      rms = std::hypot(rms.value_or(0), *size / std::numbers::sqrt2);
  }
  return rms;
}

bool is_on_hum_line(double frequency_hz, double line_hz, double record_s) {
  // The hum is fitted a second at a time.
  return std::abs(frequency_hz - line_hz) < std::max(kLeastSeparation / record_s, 1.0);
}

HumFit::HumFit(std::span<const double> values, double rate_hz, double mains_hz,
               std::span<const double> taken_hz)
    : period_(rate_hz / mains_hz) {
  const double record_s = static_cast<double>(values.size()) / rate_hz;
  std::vector<std::size_t> numbers;
  for (std::size_t h = 0; h < kHumLines; ++h) {
    const double line_hz = mains_hz * static_cast<double>(h + 1);
    const auto too_near = [&](double hz) { return is_on_hum_line(hz, line_hz, record_s); };
    if (line_hz < kHighestShareOfRate * rate_hz && std::ranges::none_of(taken_hz, too_near))
      numbers.push_back(h);
  }
  if (numbers.empty()) return;
  const auto windows = demodulate(values, period_);
  const std::size_t count = windows[0].size();
  if (count < kFewestWindows) return;

  // Pieces overlap by about half, and each fades into the next.
  const std::size_t halves = std::max<std::size_t>(2 * count / kWindowsInPiece, 2);
  const auto edge = [&](std::size_t half) { return half * count / halves; };
  envelope_.resize(count + 4);
  for (std::size_t piece = 0; piece + 2 <= halves; ++piece) {
    const std::size_t from = edge(piece);
    const std::size_t middle = edge(piece + 1);
    const std::size_t to = edge(piece + 2);
    const bool last = piece + 2 == halves;
    std::vector<LinePiece> lines;
    lines.reserve(numbers.size());
    for (const std::size_t h : numbers)
      lines.emplace_back(std::span(windows[h]).subspan(from, to - from));
    follow_frequency(lines, numbers);
    HumEvidence own;
    for (std::size_t i = 0; i < lines.size(); ++i) {
      own.lines[numbers[i]] = lines[i].evidence();
      if (own.lines[numbers[i]].pieces == 0) continue;
      // Window j has its middle at the start of period j + 1.
      for (std::size_t knot = piece == 0 ? 0 : from + 1; knot < (last ? envelope_.size() : to + 1);
           ++knot) {
        const double window = static_cast<double>(knot) - 1 - static_cast<double>(from);
        const double past_middle = window - static_cast<double>(middle - from);
        double weight = 1;
        if (past_middle < 0 && piece > 0) weight = window / static_cast<double>(middle - from);
        if (past_middle > 0 && !last) weight = 1 - past_middle / static_cast<double>(to - middle);
        envelope_[knot][numbers[i]] += weight * lines[i].at(window);
      }
    }
    if (piece % 2 == 0) evidence_.add(own);
  }
}

void HumFit::subtract(std::span<double> values, HumLineSet lines) const {
  if (lines.none()) return;
  Oscillators mains(period_);
  const double per_period = 1 / period_;
  for (std::size_t j = 0; j + 1 < envelope_.size(); ++j) {
    Lines real{}, imaginary{}, real_rise{}, imaginary_rise{};
    for (std::size_t h = 0; h < kHumLines; ++h) {
      if (!lines[h]) continue;
      real[h] = envelope_[j][h].real();
      imaginary[h] = envelope_[j][h].imag();
      real_rise[h] = envelope_[j + 1][h].real() - real[h];
      imaginary_rise[h] = envelope_[j + 1][h].imag() - imaginary[h];
    }
    const std::size_t end = std::min(start_of(j + 1, period_), values.size());
    for (std::size_t i = start_of(j, period_); i < end; ++i) {
      const double late = static_cast<double>(i) * per_period - static_cast<double>(j);
      double hum = 0;
      for (std::size_t h = 0; h < kHumLines; ++h) {
        hum += (real[h] + late * real_rise[h]) * mains.c[h] -
               (imaginary[h] + late * imaginary_rise[h]) * mains.s[h];
      }
      values[i] -= hum;
      mains.advance();
    }
  }
}

std::optional<HumFit> MainsWatch::add(std::span<const double> values, double rate_hz,
                                      std::span<const double> taken_hz) {
  // The mains is one or the other, so a fundamental that is well established ends the search.
  constexpr double kEstablished = 8;
  const std::optional<double> known_hz = mains_hz();
  const bool settled = evidence().lines[0].pieces >= kEstablished && evidence().found()[0];
  std::array<std::optional<HumFit>, kMainsHz.size()> fits;
  for (std::size_t i = 0; i < kMainsHz.size(); ++i) {
    if (settled && kMainsHz[i] != known_hz) continue;
    evidence_[i].add(fits[i].emplace(values, rate_hz, kMainsHz[i], taken_hz).evidence());
  }
  const std::optional<double> found_hz = mains_hz();
  if (!found_hz) return std::nullopt;
  return std::move(fits[*found_hz == kMainsHz[0] ? 0 : 1]);
}

std::optional<double> MainsWatch::mains_hz() const {
  const double first = evidence_[0].rms().value_or(0);
  const double second = evidence_[1].rms().value_or(0);
  if (first == 0 && second == 0) return std::nullopt;
  return kMainsHz[first >= second ? 0 : 1];
}

const HumEvidence& MainsWatch::evidence() const {
  return evidence_at(mains_hz().value_or(kMainsHz[0]));
}

const HumEvidence& MainsWatch::evidence_at(double mains_hz) const {
  return evidence_[mains_hz == kMainsHz[0] ? 0 : 1];
}

std::optional<double> remove_hum(std::span<double> values, double rate_hz) {
  MainsWatch watch;
  if (const std::optional<HumFit> fit = watch.add(values, rate_hz))
    fit->subtract(values, watch.evidence().found());
  return watch.evidence().rms();
}

}  // namespace photorig
