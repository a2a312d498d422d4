#include "drivers/loopback.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <span>

namespace photorig {
namespace {

// What sound converters stay within. The shares are of the output's range.
constexpr double kGainError = 0.02;
constexpr double kOffsetShare = 0.012;
constexpr double kBendShare = 0.01;
constexpr double kNoiseV = 0.002;
constexpr double kNoiseSteps = 2;
constexpr double kCrosstalk = 5e-4;
// A converter that holds its inputs as the outputs change shows the change one sample later.
constexpr std::size_t kLateSamples = 1;
constexpr double kDelayS = 1e-4;

struct Step {
  double played_v = 0;
  double read_v = 0;
  double variance = 0;
  bool is_railed = false;
};

std::span<const std::uint16_t> settled(const std::vector<std::uint16_t>& codes) {
  return std::span(codes).subspan(codes.size() / 2);
}

double volts(const LoopbackInput& input, double code) {
  return input.lowest_v + input.step_v * code;
}

std::vector<Step> steps_of(const LoopbackRecord& record, const LoopbackInput& input) {
  std::vector<Step> steps(record.played_v.size());
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const std::span codes = settled(input.codes.at(i));
    const auto count = static_cast<double>(codes.size());
    const double mean = std::accumulate(codes.begin(), codes.end(), 0.0) / count;
    double squares = 0;
    for (const double code : codes) squares += (code - mean) * (code - mean);
    steps[i] = {record.played_v[i], volts(input, mean),
                squares / count * input.step_v * input.step_v,
                std::abs(std::ldexp(mean, -input.bits) - 0.5) > 0.498};
  }
  std::ranges::sort(steps, {}, &Step::played_v);
  return steps;
}

double median(std::vector<double> values) {
  std::ranges::sort(values);
  return values.at(values.size() / 2);
}

struct Line {
  double slope = 0;
  double slope_error = 0;
  double offset_v = 0;
  double worst_v = 0;
};

Line line_through(std::span<const Step> steps) {
  const auto count = static_cast<double>(steps.size());
  double mean_played = 0;
  double mean_read = 0;
  for (const Step& step : steps) {
    mean_played += step.played_v / count;
    mean_read += step.read_v / count;
  }
  double squares = 0;
  double products = 0;
  for (const Step& step : steps) {
    squares += std::pow(step.played_v - mean_played, 2);
    products += (step.played_v - mean_played) * (step.read_v - mean_read);
  }
  Line line{.slope = products / squares, .offset_v = mean_read - products / squares * mean_played};
  double misses = 0;
  for (const Step& step : steps) {
    const double miss_v = step.read_v - line.offset_v - line.slope * step.played_v;
    misses += miss_v * miss_v;
    line.worst_v = std::max(line.worst_v, std::abs(miss_v));
  }
  line.slope_error = std::sqrt(misses / (count - 2) / squares);
  return line;
}

// It is not misled by the one leap where doubled codes wrap around.
double usual_slope(std::span<const Step> steps) {
  std::vector<double> slopes(steps.size() - 1);
  for (std::size_t i = 0; i < slopes.size(); ++i) {
    slopes[i] =
        (steps[i + 1].read_v - steps[i].read_v) / (steps[i + 1].played_v - steps[i].played_v);
  }
  return median(slopes);
}

// Codes that are read a bit late lose their highest bit, and their lowest stands still.
bool looks_shifted(const LoopbackInput& input, std::span<const Step> steps) {
  const auto falls = [](const Step& a, const Step& b) { return b.read_v < a.read_v; };
  if (std::ranges::adjacent_find(steps, falls) != steps.end()) return true;
  const int lowest_bit = input.codes.front().back() & 1;
  return std::ranges::all_of(input.codes, [&](const auto& codes) {
    return std::ranges::all_of(settled(codes), [&](int code) { return (code & 1) == lowest_bit; });
  });
}

// Empty unless the values are a whole power of two off.
std::string scale_fault(const LoopbackInput& input, std::span<const Step> steps, double slope) {
  const auto is = [&](double factor) { return std::abs(slope / factor - 1) < 0.05; };
  if (is(2) && looks_shifted(input, steps)) {
    return "SPI mode: the values are doubled, as when every bit is read one clock late. Check the "
           "converter's SPI mode, and keep its clock wire short";
  }
  if (is(0.5)) {
    return "SPI mode or range: the values are halved. Either every bit is read one clock early, so "
           "check the SPI mode; or the input spans twice board.range_v, or the output half of "
           "board.output_range_v. A voltmeter on the wire tells which";
  }
  if (is(2) || is(4) || is(0.25)) {
    return fmt::format(
        "range: the values are {}. Check the converter's range pin and its "
        "reference against board.range_v and board.output_range_v",
        is(2) ? "doubled" : (is(4) ? "four times too large" : "a quarter"));
  }
  return "";
}

// The samples after an edge that are not yet half way.
std::size_t late_samples(const LoopbackInput& input) {
  std::vector<double> counts;
  counts.reserve(input.codes.size());
  for (std::size_t i = 1; i < input.codes.size(); ++i) {
    const std::vector<std::uint16_t>& codes = input.codes[i];
    const double before = input.codes[i - 1].back();
    const double rise = codes.back() - before;
    const auto past = [&](double code) { return (code - before - rise / 2) * rise >= 0; };
    counts.push_back(static_cast<double>(std::ranges::find_if(codes, past) - codes.begin()));
  }
  return static_cast<std::size_t>(median(counts));
}

// Returns the largest share that leaks.
double judge_others(const LoopbackRecord& record, LoopbackVerdict& verdict) {
  double largest = 0;
  for (const LoopbackInput& other : record.others) {
    const Line line = line_through(steps_of(record, other));
    const double share = std::abs(line.slope);
    if (other.may_see_light && line.slope > 0.1) {
      verdict.notes.push_back(fmt::format(
          "{} follows the output, so it sees the light or is wired to it too. Ground it to "
          "measure crosstalk",
          other.name));
      continue;
    }
    largest = std::max(largest, share);
    if (share <= kCrosstalk || share < 5 * line.slope_error) continue;
    verdict.faults.push_back(fmt::format(
        "crosstalk: {:.2g}% of the signal reaches {}. Ground that input if it is open. Otherwise "
        "look for wires that run together, a shared ground wire, or too large a capacitor",
        100 * share, other.name));
  }
  return largest;
}

}  // namespace

std::vector<double> loopback_steps(double lowest_v, double highest_v) {
  constexpr int kSteps = 13;
  std::vector<double> steps(kSteps);
  for (int i = 0; i < kSteps; ++i) {
    steps[static_cast<std::size_t>(i)] =
        std::lerp(lowest_v, highest_v, (i * 6 % kSteps + 1.0) / (kSteps + 1));
  }
  return steps;
}

LoopbackVerdict judge_loopback(const LoopbackRecord& record) {
  const LoopbackInput& input = record.wired;
  std::vector<Step> steps = steps_of(record, input);
  const double standing_v = steps.front().read_v;
  std::erase_if(steps, [](const Step& step) { return step.is_railed; });
  LoopbackVerdict verdict;
  const double slope = steps.size() < 3 ? 0 : usual_slope(steps);
  if (std::abs(slope) < 0.05) {
    verdict.faults.push_back(
        fmt::format("no signal: {} stands at {:.3f} V, and does not follow the output. Check the "
                    "wire, the common ground, and the output converter's power, reference and SPI "
                    "mode",
                    input.name, standing_v));
    return verdict;
  }
  if (std::string fault = scale_fault(input, steps, slope); !fault.empty()) {
    verdict.faults.push_back(std::move(fault));
    return verdict;
  }
  const Line line = line_through(steps);
  const auto fault_if = [&](bool holds, const std::string& text) {
    if (holds) verdict.faults.push_back(text);
  };
  if (line.worst_v > kBendShare * record.output_range_v) {
    verdict.faults.push_back(fmt::format(
        "not straight: a level is {:.0f} mV off the line through all. Look for swapped data and "
        "clock wires, a stuck bit, or something else that drives or loads the wire",
        1000 * line.worst_v));
  } else {
    fault_if(std::abs(line.slope - 1) > kGainError,
             fmt::format("gain: the input reads {:.3f} times what was played. Check the references "
                         "against board.range_v and board.output_range_v, and look for a resistor "
                         "in the wire",
                         line.slope));
    fault_if(std::abs(line.offset_v) > kOffsetShare * record.output_range_v,
             fmt::format("offset: the input reads {:+.0f} mV when 0 V is played. Check the common "
                         "ground, and that no stage shifts the signal",
                         1000 * line.offset_v));
  }
  double variance = 0;
  for (const Step& step : steps) variance += step.variance / static_cast<double>(steps.size());
  const double noise_v = std::sqrt(variance);
  fault_if(noise_v > std::max(kNoiseV, kNoiseSteps * input.step_v),
           fmt::format("noise: {:.1f} mV rms. Shorten the wire, and check the ground, the supply "
                       "and the reference's capacitor",
                       1000 * noise_v));
  const std::size_t late = late_samples(input);
  const double delay_s = static_cast<double>(late) / record.rate_hz;
  fault_if(late > kLateSamples && delay_s > kDelayS,
           fmt::format("delay: an edge is half way only after {:.2f} ms. Look for a filter in the "
                       "wire, or oversampling in the converter",
                       1000 * delay_s));
  const double crosstalk = judge_others(record, verdict);
  verdict.figures =
      fmt::format("gain {:.4f}, offset {:+.1f} mV, noise {:.2f} mV rms, edges {} samples late",
                  line.slope, 1000 * line.offset_v, 1000 * noise_v, late);
  if (verdict.notes.size() < record.others.size()) {
    verdict.figures += fmt::format(", crosstalk {:.3f}%", 100 * crosstalk);
  }
  return verdict;
}

}  // namespace photorig
