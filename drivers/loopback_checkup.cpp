// The loopback test: the one part of a checkup that drives an output.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "drivers/board_checkup.h"
#include "drivers/checkup.h"
#include "drivers/loopback.h"
#include "drivers/serial_port.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr double kStepS = 0.04;
constexpr std::int64_t kFewestStepSamples = 20;
constexpr double kLevels = 65536;
constexpr std::string_view kCurrent = "current";

// The wire gets the drive itself, up to that which the cap on the light allows.
Rig without_linearisation(Rig rig) {
  const auto straighten = [](LightSpec& light) {
    light.max_level = std::min(light.drive_for(light.max_level), 1.0);
    light.drive = light.output = {0, 1};
  };
  straighten(rig.light);
  std::ranges::for_each(rig.leds, straighten);
  return rig;
}

bool is_current(const Rig& rig, const LoopbackPath& path) {
  return rig.current && path.output == kCurrent;
}

std::size_t stream_place(const Rig& rig, const std::string& input) {
  if (input == rig.response.name) return kResponseChannel;
  if (input == "monitor") return kMonitorChannel;
  std::string names = "response, monitor";
  for (std::size_t i = 0; i < rig.inputs.size(); ++i) {
    if (rig.inputs[i].name == input) return kPairChannels + i;
    names += ", " + rig.inputs[i].name;
  }
  throw InputError(fmt::format("the rig has no input {:?}. It has {}", input, names));
}

int board_input(const Rig& rig, std::size_t place) {
  return place < kPairChannels ? static_cast<int>(place)
                               : rig.inputs[place - kPairChannels].channel;
}

LoopbackInput input_at(const Apparatus& apparatus, std::size_t place) {
  const double range_v = apparatus.rig.board.range_v;
  const bool is_signed = apparatus.board.is_signed_input(board_input(apparatus.rig, place));
  return {apparatus.channel(place).name, is_signed ? -range_v / 2 : 0,
          std::ldexp(range_v, -apparatus.board.adc_bits), apparatus.board.adc_bits,
          place != kMonitorChannel || apparatus.rig.monitor.volts_per_level.has_value()};
}

// Levels that the output's converter gives without dither, within its cap and the input's range.
Epochs staircase(const Apparatus& apparatus, const LoopbackPath& path, LoopbackRecord& record) {
  const Rig& rig = apparatus.rig;
  const double range_v = rig.board.output_range_v;
  const bool current = is_current(rig, path);
  const double zero = current ? kZeroCurrentLevel : 0;
  const double highest_v = current ? rig.current->max_na / std::abs(rig.current->na_per_v)
                                   : rig.light_named(path.output).max_level * range_v;
  const double lowest_v = std::max(current ? -highest_v : 0, record.wired.lowest_v);
  const double input_top_v = record.wired.lowest_v + rig.board.range_v;
  const double grain = std::ldexp(kLevels, -apparatus.board.dac_bits);
  Epoch rest = apparatus.steady(std::max(kStepS, apparatus.seconds(kFewestStepSamples)));
  Epochs epochs;
  for (const double volts : loopback_steps(lowest_v, std::min(highest_v, input_top_v))) {
    const double level = zero + grain * std::trunc(volts / range_v * kLevels / grain);
    const double played_v = (level - zero) / kLevels * range_v;
    if (std::ranges::count(record.played_v, played_v) > 0) {
      throw InputError(
          fmt::format("the cap on {} leaves too few levels for a loopback test. Raise "
                      "it meanwhile",
                      path.output));
    }
    record.played_v.push_back(played_v);
    const int channel = current ? rig.current->channel : rig.light_named(path.output).channel;
    const Course course{static_cast<std::uint8_t>(channel), static_cast<std::uint16_t>(level)};
    Epoch& epoch = epochs.emplace_back(rest);
    (current ? epoch.others.emplace_back() : epoch.light) = course;
  }
  return epochs;
}

Task<LoopbackVerdict> try_wire(BoardCheckup& board, const LoopbackPath& path) {
  const Apparatus& apparatus = board.apparatus();
  const std::size_t wired = stream_place(apparatus.rig, path.input);
  LoopbackRecord record{.rate_hz = apparatus.rate_hz,
                        .output_range_v = apparatus.rig.board.output_range_v,
                        .wired = input_at(apparatus, wired)};
  const Epochs steps = staircase(apparatus, path, record);
  const std::vector<BoardCheckup::Codes> channels = co_await board.record(steps);
  const std::size_t length = steps.front().samples;
  for (std::size_t place = 0; place < channels.size(); ++place) {
    LoopbackInput& input =
        place == wired ? record.wired : record.others.emplace_back(input_at(apparatus, place));
    for (std::size_t i = 0; i < steps.size(); ++i) {
      const std::span step = std::span(channels[place]).subspan(i * length, length);
      input.codes.emplace_back(step.begin(), step.end());
    }
  }
  co_return judge_loopback(record);
}

}  // namespace

std::string describe_loopback(const Rig& rig, const LoopbackPath& path) {
  const int output =
      is_current(rig, path) ? rig.current->channel : rig.light_named(path.output).channel;
  return fmt::format("output {} ({}) to input {} ({})", output, path.output,
                     board_input(rig, stream_place(rig, path.input)), path.input);
}

Task<std::vector<DeviceFinding>> check_loopback(EventLoop& loop, Rig rig, LoopbackPath path) {
  std::vector<DeviceFinding> findings(1, DeviceFinding{rig.board.device});
  BoardCheckup board(loop, without_linearisation(rig));
  try {
    findings.back().identity = co_await board.connect();
    findings.back().warnings = board.warnings();
    findings.back().detail = co_await board.take_samples();
    DeviceFinding& wire = findings.emplace_back();
    wire.device.role = "loopback";
    wire.identity = describe_loopback(rig, path);
    LoopbackVerdict verdict = co_await try_wire(board, path);
    wire.ok = verdict.faults.empty();
    if (!verdict.figures.empty()) verdict.faults.push_back(verdict.figures);
    wire.detail = fmt::format("{}", fmt::join(verdict.faults, "\n"));
    wire.warnings = verdict.notes;
  } catch (const DeviceError& error) {
    findings.back().ok = false;
    findings.back().detail = error.what();
  }
  co_return findings;
}

}  // namespace photorig
