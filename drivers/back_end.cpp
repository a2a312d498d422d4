#include "drivers/back_end.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "drivers/signal_program.h"
#include "protocols/errors.h"
#include "protocols/stimulus/stimulus.h"

namespace photorig {
namespace {

// An epoch's flags and endings have the numbers of the wire's.
static_assert(Epoch::kShutterOpen == int{wire::Segment::kShutterOpen} &&
              Epoch::kPlayWave == int{wire::Segment::kPlayWave} &&
              static_cast<int>(Until::kTriggerInput) ==
                  static_cast<int>(wire::Until::kTriggerInput));
static_assert(kFullLevel == wire::kFullLevel && kZeroCurrentLevel == wire::kSignedZero &&
              kWavePoints == wire::kWavePoints);

wire::Table linearisation(const LightSpec& light) {
  wire::Table table;
  for (std::size_t i = 0; i < wire::kTablePoints; ++i) {
    const double drive = light.drive_for(static_cast<double>(i) / (wire::kTablePoints - 1));
    table.drive[i] = static_cast<std::uint16_t>(std::min(std::round(drive * 65536), 65535.0));
  }
  return table;
}

std::optional<std::uint32_t> max_open_samples(const Apparatus& apparatus) {
  const std::optional<double>& open_s = apparatus.rig.shutter.max_open_s;
  if (!open_s) return std::nullopt;
  return static_cast<std::uint32_t>(apparatus.samples(*open_s));
}

// The first key of the rig file that protocol 1 cannot serve, or nothing.
std::string beyond_protocol_1(const Rig& rig) {
  if (!rig.inputs.empty()) return fmt::format("[inputs.{}]", rig.inputs.front().name);
  if (rig.current) return "[current]";
  for (const LightSpec& led : rig.leds) {
    if (led.channel != 0) return fmt::format("leds.{}.channel = {}", led.name, led.channel);
    if (led.safe_level != 0) return fmt::format("leds.{}.safe_level", led.name);
  }
  return "";
}

[[noreturn]] void refuse_protocol_1(const BoardInfo& board, std::string_view need) {
  throw InputError(
      fmt::format("{} needs a board of wire protocol 2. The {} board speaks protocol 1, with two "
                  "inputs, one light and no streamed waveform",
                  need, board.name));
}

class OneLight final : public BackEnd {
 public:
  explicit OneLight(const Apparatus& apparatus)
      : settings_{0, apparatus.period_ticks, apparatus.wedge_acceleration(),
                  linearisation(apparatus.rig.light)} {
    const double max_level = apparatus.rig.light.max_level;
    const std::optional<std::uint32_t> open_samples = max_open_samples(apparatus);
    if (max_level == 1 && !open_samples) return;
    settings_.caps = {level_code(max_level), open_samples.value_or(wire::Caps().max_open_samples)};
  }

  // The plans keep to the caps, and the rig has no other output.
  void check(std::span<const Epoch> /*epochs*/) const override {}

  Task<> start(Board& board, SampleIndex first_sample) const override {
    StreamSettings settings = settings_;
    settings.first_sample = first_sample;
    return board.start_stream(settings);
  }

  Task<bool> enqueue(Board& board, std::span<const Epoch> epochs) const override {
    Segments segments(epochs.size());
    std::ranges::transform(epochs, segments.begin(), compile);
    co_return co_await board.enqueue(segments);
  }

  int protocol() const override { return 1; }

 private:
  static wire::Segment compile(const Epoch& epoch) {
    const Course& light = epoch.light;
    return {epoch.samples,      static_cast<wire::Until>(epoch.until),
            epoch.flags,        light.level,
            light.amplitude,    light.phase,
            light.phase_step,   epoch.threshold,
            epoch.wedge_target, epoch.wedge_speed};
  }

  StreamSettings settings_;
};

SignalSettings signal_settings(const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  SignalSettings settings{.period_ticks = apparatus.period_ticks,
                          .wedge_acceleration = apparatus.wedge_acceleration(),
                          .inputs = 0b11,
                          .max_open_samples = max_open_samples(apparatus)};
  for (const InputSpec& input : rig.inputs)
    settings.inputs.set(static_cast<std::size_t>(input.channel));
  for (const LightSpec& light : rig.lights()) {
    OutputSettings& output = settings.outputs.emplace_back();
    output.output = static_cast<std::uint8_t>(light.channel);
    output.highest = level_code(light.max_level);
    output.safe = level_code(light.safe_level);
    // Without a table each level reaches the converter as it is.
    if (light.drive != light.output) output.table = linearisation(light);
  }
  if (rig.current) {
    const std::uint16_t one_end = apparatus.current_level(-rig.current->max_na);
    const std::uint16_t other_end = apparatus.current_level(rig.current->max_na);
    settings.outputs.push_back({static_cast<std::uint8_t>(rig.current->channel),
                                std::min(one_end, other_end), std::max(one_end, other_end)});
  }
  return settings;
}

class Signals final : public BackEnd {
 public:
  explicit Signals(const Apparatus& apparatus)
      : settings_(signal_settings(apparatus)),
        rules_(apparatus.board, apparatus.board.offer.value(), settings_) {}

  void check(std::span<const Epoch> epochs) const override {
    if (epochs.empty()) return;
    const std::vector<SignalSegment> segments = compile(epochs);
    // Whatever comes before the first has brought its backgrounds up.
    rules_.check(segments, segments.front());
  }

  Task<> start(Board& board, SampleIndex first_sample) const override {
    SignalSettings settings = settings_;
    settings.first_sample = first_sample;
    co_await board.start_signals(settings);
  }

  Task<bool> enqueue(Board& board, std::span<const Epoch> epochs) const override {
    const std::vector<SignalSegment> segments = compile(epochs);
    co_return co_await board.enqueue_signals(segments);
  }

  int protocol() const override { return 2; }

 private:
  static void add(SignalSegment& segment, const Course& course, bool plays_wave) {
    if (course.waveform) {
      segment.timing.samples_per_level = course.waveform->samples_per_level;
      const WaveformSource source = [waveform = course.waveform, next = std::size_t{0}]() mutable {
        return waveform->levels.at(next++);
      };
      segment.outputs.push_back(OutputCourse::streamed(course.output, source, course.level));
    } else if (course.amplitude != 0) {
      segment.outputs.push_back(OutputCourse::sinusoid(
          course.output, course.level, course.amplitude, course.phase_step, course.phase));
      if (plays_wave) segment.outputs.back().course.shape = wire::Shape::kWave;
    } else {
      segment.outputs.push_back(OutputCourse::steady(course.output, course.level));
    }
  }

  static std::vector<SignalSegment> compile(std::span<const Epoch> epochs) {
    std::vector<SignalSegment> segments;
    segments.reserve(epochs.size());
    for (const Epoch& epoch : epochs) {
      SignalSegment& segment = segments.emplace_back();
      segment.timing = {epoch.samples,      static_cast<wire::Until>(epoch.until),
                        epoch.flags,        epoch.threshold,
                        epoch.wedge_target, epoch.wedge_speed};
      add(segment, epoch.light, epoch.has(Epoch::kPlayWave));
      for (const Course& course : epoch.others) add(segment, course, false);
    }
    return segments;
  }

  SignalSettings settings_;
  SignalRules rules_;
};

}  // namespace

void check_rig_on_board(const Apparatus& apparatus) {
  const Rig& rig = apparatus.rig;
  const BoardInfo& board = apparatus.board;
  if (!board.offer) {
    if (const std::string need = beyond_protocol_1(rig); !need.empty())
      refuse_protocol_1(board, need);
    return;
  }
  const auto insist = [&](bool holds, const std::string& key, int channel, std::string_view but) {
    if (holds) return;
    throw InputError(
        fmt::format("{}.channel is {}, but on the {} board {}", key, channel, board.name, but));
  };
  const wire::Description& has = *board.offer;
  // A guessed range would give wrong numbers that look right.
  if (board.is_signed_input(0) && !rig.board.range_is_given) {
    throw InputError(fmt::format(
        "board.range_v is missing. The {} board's inputs are signed, so give their whole span, as "
        "20 for ±10 V",
        board.name));
  }
  for (const InputSpec& input : rig.inputs) {
    insist(input.channel < has.inputs, "inputs." + input.name, input.channel,
           fmt::format("the inputs end at {}", has.inputs - 1));
  }
  const auto check_output = [&](const std::string& key, int channel, bool is_signed) {
    insist(channel < has.outputs, key, channel,
           fmt::format("the outputs end at {}", has.outputs - 1));
    insist(has.is_signed_output(static_cast<std::uint8_t>(channel)) == is_signed, key, channel,
           is_signed ? "that output is not signed" : "that is a signed output, for a current");
  };
  for (const LightSpec& led : rig.leds) check_output("leds." + led.name, led.channel, false);
  if (rig.current) check_output("current", rig.current->channel, true);
}

std::shared_ptr<const BackEnd> back_end_for(const Apparatus& apparatus, bool streams) {
  check_rig_on_board(apparatus);
  if (streams && !apparatus.board.offer) refuse_protocol_1(apparatus.board, "a waveform");
  if (streams || !beyond_protocol_1(apparatus.rig).empty())
    return std::make_shared<Signals>(apparatus);
  return std::make_shared<OneLight>(apparatus);
}

}  // namespace photorig
