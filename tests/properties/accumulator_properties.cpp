// The running statistics, against sums of whole numbers, which are exact.
#include "host/methods/shared/averaging/diagnostics.h"
#include "host/numerics/phasor.h"
#include "tests/properties/property.h"

namespace photorig::test {
namespace {

using Wholes = std::vector<std::int64_t>;

Wholes any_wholes(std::size_t count, std::int64_t least, std::int64_t most) {
  Wholes values(count);
  for (std::int64_t& value : values) value = any_from(least, most);
  return values;
}

double exact_mean(const Wholes& values) {
  std::int64_t sum = 0;
  for (const std::int64_t value : values) sum += value;
  return static_cast<double>(sum) / static_cast<double>(values.size());
}

// By the differences of all pairs, which need no mean.
double exact_covariance(const Wholes& a, const Wholes& b) {
  std::int64_t sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < i; ++j) sum += (a[i] - a[j]) * (b[i] - b[j]);
  }
  return static_cast<double>(sum) / static_cast<double>(a.size() * (a.size() - 1));
}

double exact_sd(const Wholes& values) { return std::sqrt(exact_covariance(values, values)); }

// Rounding may cost a few units in the last place of the values, whose size is `size`.
bool agree(double a, double b, double size) { return std::abs(a - b) <= 1e-14 * size; }

void check_moments(const Moments& moments, const Wholes& values, double size) {
  RC_ASSERT(moments.n == std::ssize(values));
  RC_ASSERT(agree(moments.mean, exact_mean(values), size));
  RC_ASSERT(moments.sd().has_value() == (values.size() > 1));
  if (values.size() < 2) return;
  RC_ASSERT(agree(*moments.sd(), exact_sd(values), size));
  RC_ASSERT(agree(*moments.sem(), exact_sd(values) / std::sqrt(std::ssize(values)), size));
}

template <class Value>
void check_sweep_average(std::int64_t least, std::int64_t most) {
  const std::size_t stride = 1 + any_below(3);
  const std::size_t longest = 1 + any_below(80);
  std::size_t shortest = longest;
  std::vector<Wholes> sweeps(1 + any_below(6));
  SweepAverage average;
  for (Wholes& sweep : sweeps) {
    sweep = any_wholes(any_below(4) > 0 ? longest : 1 + any_below(longest), least, most);
    shortest = std::min(shortest, sweep.size());
    std::vector<Value> stored((sweep.size() - 1) * stride + 1, 99);
    for (std::size_t i = 0; i < sweep.size(); ++i)
      stored[i * stride] = static_cast<Value>(sweep[i]);
    average.add(stored.data(), sweep.size(), stride);
  }
  RC_ASSERT(average.size() == shortest);
  for (std::size_t i = 0; i < shortest; ++i) {
    Wholes column;
    for (const Wholes& sweep : sweeps) column.push_back(sweep[i]);
    check_moments(average.at(i), column, static_cast<double>(most));
  }
}

}  // namespace

TEST_CASE("any values on any baseline give their exact mean and sd, in any unit") {
  holds_always([] {
    const std::int64_t baseline = any_of<std::int64_t>({0, -70'000, 1'000'000'000'000});
    const std::int64_t spread = any_of<std::int64_t>({0, 1, 30'000});
    Wholes values = any_wholes(1 + any_below(60), baseline - spread, baseline + spread);
    Moments moments;
    for (const std::int64_t value : values) moments.add(static_cast<double>(value));
    const auto size = static_cast<double>(std::abs(baseline) + spread);
    check_moments(moments, values, size);

    const std::int64_t scale = any_from(-9, 9);
    const std::int64_t offset = any_from(-1000, 1000);
    for (std::int64_t& value : values) value = offset + scale * value;
    check_moments(moments.scaled(static_cast<double>(scale), static_cast<double>(offset)), values,
                  9 * size + 1000);
  });
}

TEST_CASE("any sweeps give the exact mean and sd at each sample of the shortest") {
  holds_always([] {
    const std::size_t type = any_below(4);
    if (type == 0) check_sweep_average<std::uint16_t>(0, 65535);
    if (type == 1) check_sweep_average<std::int16_t>(-32768, 32767);
    if (type == 2) check_sweep_average<float>(16'000'000, 16'000'009);
    if (type == 3) check_sweep_average<double>(1'000'000'000'000, 1'000'000'000'009);
  });
}

TEST_CASE("any phasors have the errors of their projections along and across their mean") {
  holds_always([] {
    const std::size_t count = 2 + any_below(30);
    const Wholes x = any_wholes(count, -300, any_from(0, 1000));
    const Wholes y = any_wholes(count, any_from(-1000, 0), 300);
    PhasorAverage average;
    for (std::size_t i = 0; i < count; ++i)
      average.add({static_cast<double>(x[i]), static_cast<double>(y[i])});
    const Phasor mean(exact_mean(x), exact_mean(y));
    RC_PRE(std::abs(mean) > 1);
    // The mean's direction, in whole numbers.
    const auto n = static_cast<double>(count);
    const std::int64_t dx = std::llround(n * mean.real());
    const std::int64_t dy = std::llround(n * mean.imag());
    Wholes along;
    Wholes across;
    for (std::size_t i = 0; i < count; ++i) {
      along.push_back(x[i] * dx + y[i] * dy);
      across.push_back(y[i] * dx - x[i] * dy);
    }
    const double scale = n * std::norm(n * mean);
    RC_ASSERT(agree(std::abs(average.mean() - mean), 0, 1e3));
    RC_ASSERT(agree(std::pow(*average.size_se(), 2), exact_covariance(along, along) / scale, 1e8));
    RC_ASSERT(
        agree(std::pow(*average.across_se(), 2), exact_covariance(across, across) / scale, 1e8));
  });
}

TEST_CASE("any trend has the slope of least squares, however late in the day") {
  holds_always([] {
    const std::size_t count = 3 + any_below(40);
    Wholes times_s = {any_from(0, 1'000'000)};
    while (times_s.size() < count) times_s.push_back(times_s.back() + any_from(1, 30));
    const Wholes values = any_wholes(count, -1000, 1000);
    Trend trend;
    for (std::size_t i = 0; i < count; ++i)
      trend.add(static_cast<double>(times_s[i]), static_cast<double>(values[i]));
    const double slope = exact_covariance(times_s, values) / exact_covariance(times_s, times_s);
    RC_ASSERT(agree(trend.slope(), slope, 1e6 * 1e3));
  });
}

}  // namespace photorig::test
