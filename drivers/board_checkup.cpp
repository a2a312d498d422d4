#include "drivers/board_checkup.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "drivers/discovery.h"
#include "drivers/serial_port.h"
#include "protocols/errors.h"
#include "protocols/wire/bcd.h"

namespace photorig {
namespace {

constexpr double kSamplingS = 0.2;
constexpr double kNearCounts = 2;

Rig in_the_dark(Rig rig) {
  rig.light.safe_level = 0;
  for (LightSpec& led : rig.leds) led.safe_level = 0;
  return rig;
}

double mean_of(const BoardCheckup::Codes& codes) {
  return std::accumulate(codes.begin(), codes.end(), 0.0) / static_cast<double>(codes.size());
}

}  // namespace

BoardCheckup::BoardCheckup(EventLoop& loop, Rig rig)
    : rig_(in_the_dark(std::move(rig))),
      changed_(loop),
      board_(loop, rig_.board, *this, [this] { changed_.notify(); }) {}

Task<std::string> BoardCheckup::connect() {
  board_.offer_signals();
  const BoardInfo info = co_await board_.connect();
  apparatus_.emplace(rig_, info, rig_.sample_rate_hz);
  co_return fmt::format("{}, wire protocol {}, {}-bit converter", info.name, info.protocol_version,
                        info.adc_bits);
}

Task<std::string> BoardCheckup::take_samples() {
  try {
    back_end_ = back_end_for(*apparatus_);
  } catch (const InputError& error) {
    throw DeviceError(error.what());
  }
  co_await back_end_->start(board_, 0);
  const Epochs rest = {apparatus_->steady(kSamplingS)};
  at_rest_ = co_await record(rest);
  const ChannelScale& response = apparatus_->channel(kResponseChannel);
  co_return fmt::format("samples at {:g} Hz with none lost; the response stands at {:.1f} {}",
                        apparatus_->rate_hz, response.value(mean_of(at_rest_[kResponseChannel])),
                        response.unit);
}

Task<std::vector<BoardCheckup::Codes>> BoardCheckup::record(Epochs epochs) {
  lost_ = 0;
  co_await play(epochs);
  std::vector<Codes> channels(apparatus_->channels.size());
  std::int64_t wanted = 0;
  for (const Epoch& epoch : epochs) wanted += epoch.samples;
  const std::int64_t first = start_.value_or(-1) - first_kept_;
  const std::int64_t kept = std::ssize(kept_) / std::ssize(channels);
  if (lost_ > 0 || first < 0 || first + wanted > kept) {
    throw DeviceError(
        fmt::format("{}: {} of {} samples were lost. Try another cable, without a hub",
                    device_label(rig_.board.device), std::max(lost_, wanted - kept),
                    std::max(lost_ + kept, wanted)));
  }
  const auto end = static_cast<std::size_t>(first + wanted) * channels.size();
  for (auto i = static_cast<std::size_t>(first) * channels.size(); i < end; ++i) {
    channels[i % channels.size()].push_back(kept_[i]);
  }
  co_return channels;
}

std::string BoardCheckup::reading(std::size_t place) const {
  const Codes& codes = at_rest_.at(place);
  const ChannelScale& scale = apparatus_->channel(place);
  const double mean = mean_of(codes);
  const auto [lowest, highest] = std::ranges::minmax(codes);
  if (highest == 0 || lowest == (1 << apparatus_->board.adc_bits) - 1) {
    throw DeviceError(fmt::format(
        "inputs.{}: it stands at the end of its range, {:.4g} {}. Check its wire and its amplifier",
        scale.name, scale.value(mean), scale.unit));
  }
  return fmt::format("stands at {:.4g} {}, and moves by {:.2g} from peak to peak",
                     scale.value(mean), scale.unit, scale.scale * (highest - lowest));
}

Task<std::string> BoardCheckup::move_wedge() {
  const WedgeSpec& wedge = rig_.wedge;
  const double dense_end = std::round(wedge.positions.front());
  // The clear end first, so that the encoder is read at two places.
  Epochs program = apparatus_->home_wedge();
  for (const double steps : {wedge.positions.back(), dense_end}) {
    program.push_back(apparatus_->move_wedge(steps).front());
  }
  const std::vector<Mark> ends = co_await play(program);
  if (ends.front().kind == MarkKind::kSegmentTimeOut) {
    throw DeviceError(
        "wedge: a whole turn did not find the home switch. Check the switch and the motor");
  }
  if (ends.size() != program.size() || ends.back().kind != MarkKind::kSegmentEnd) {
    throw DeviceError("wedge: it did not come to rest in time");
  }
  if (!wedge.has_encoder()) co_return "homed, then sent to its dense end (commanded)";
  for (const Mark& end : std::span(ends).last(2)) {
    const double expected = end.wedge_steps * wedge.encoder_counts_per_turn / wedge.steps_per_turn;
    const int code = wedge_code(end);
    if (std::abs(std::remainder(code - expected, wedge.encoder_counts_per_turn)) > kNearCounts) {
      throw DeviceError(
          fmt::format("wedge: at step {} its encoder reads {} and not {:.0f}. Check the BCD lines, "
                      "wedge.steps_per_turn and wedge.encoder_counts_per_turn",
                      end.wedge_steps, code, expected));
    }
  }
  co_return "homed, then moved to its clear end and its dense end (confirmed)";
}

Task<std::string> BoardCheckup::watch_free_wedge() {
  const Epochs fifths(5, apparatus_->steady(rig_.wedge.turn_s / 5));
  const std::vector<Mark> ends = co_await play(fifths);
  const auto differs = [&](const Mark& end) { return end.wedge_lines != ends.front().wedge_lines; };
  if (std::ranges::none_of(ends, differs)) {
    throw DeviceError("wedge: its BCD code does not change. Check that it turns, and its lines");
  }
  co_return "turns by itself, and its BCD code changes";
}

int BoardCheckup::wedge_code(const Mark& mark) const {
  const int code = wire::bcd_value(mark.wedge_lines);
  if (code == wire::kBcdInvalid) {
    throw DeviceError(
        fmt::format("wedge: its encoder gives {:03X}, which is no BCD number. Check "
                    "for a line that is stuck or swapped",
                    mark.wedge_lines));
  }
  return code;
}

Task<std::vector<Mark>> BoardCheckup::play(Epochs segments) {
  co_await board_.clear();
  ends_.clear();
  start_.reset();
  kept_.clear();
  co_await back_end_->enqueue(board_, segments);
  while (board_.ready() && first_unfinished_ < board_.next_segment()) co_await changed_.wait();
  co_await board_.halt_and_confirm();
  if (ends_.empty()) {
    throw DeviceError(device_label(rig_.board.device) +
                      ": it did not report the end of its program. Check the cable");
  }
  co_return ends_;
}

void BoardCheckup::on_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  if (kept_.empty()) first_kept_ = first;
  kept_.insert(kept_.end(), codes.begin(), codes.end());
}

void BoardCheckup::on_mark(const Mark& mark) {
  if (mark.kind == MarkKind::kSegmentStart && !start_) start_ = mark.sample;
  if (mark.ends_segment()) ends_.push_back(mark);
}

void BoardCheckup::on_progress(SegmentNumber first_unfinished) {
  first_unfinished_ = first_unfinished;
  changed_.notify();
}

}  // namespace photorig
