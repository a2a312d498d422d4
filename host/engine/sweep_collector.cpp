#include "host/engine/sweep_collector.h"

#include <algorithm>

#include "protocols/stimulus/stimulus.h"

namespace photorig {

std::pair<SampleIndex, SampleIndex> SweepCollector::Expected::overlap(SampleIndex first,
                                                                      std::int64_t count) const {
  if (!start) return {first, first};
  const SampleIndex from = std::max(first, *start);
  return {from, std::max(from, std::min(first + count, end.value_or(first + count)))};
}

void SweepCollector::restart(SegmentNumber next_segment, SampleIndex next_sample,
                             std::size_t channels) {
  channels_ = channels;
  expected_.clear();
  first_unfinished_ = next_segment;
  next_sample_ = next_sample;
  marks_lost_ = false;
}

void SweepCollector::expect(Sweep sweep) {
  const SegmentNumber last = sweep.first_segment + std::ssize(sweep.epochs) - 1;
  sweep.channels = channels_;
  expected_.push_back({.sweep = std::move(sweep), .last_segment = last});
}

bool SweepCollector::is_in_sweep(SampleIndex sample) const {
  return std::ranges::any_of(expected_, [&](const Expected& each) {
    return each.start && sample >= *each.start && (!each.end || sample < *each.end);
  });
}

bool SweepCollector::has_finished() const {
  if (expected_.empty()) return false;
  const Expected& oldest = expected_.front();
  return oldest.end && (oldest.damaged || next_sample_ >= *oldest.end);
}

Sweep SweepCollector::take_finished() {
  Expected oldest = std::move(expected_.front());
  expected_.pop_front();
  Sweep& sweep = oldest.sweep;
  sweep.first_sample = oldest.start.value_or(*oldest.end);
  sweep.samples = std::max<std::int64_t>(*oldest.end - sweep.first_sample, 0);
  if (oldest.damaged || sweep.samples == 0 ||
      sweep.codes.size() != static_cast<std::size_t>(sweep.samples) * channels_) {
    sweep.status = sweep_status::kLostData;
  }
  return std::move(sweep);
}

std::optional<Sweep> SweepCollector::abandon() {
  std::optional<Sweep> sweep;
  if (!expected_.empty() && expected_.front().start) {
    expected_.front().end = next_sample_;
    sweep = take_finished();
    const bool ran_dry = std::ranges::count(sweep->marks, MarkKind::kDryFeed, &Mark::kind) > 0;
    sweep->status = ran_dry ? sweep_status::kRanDry : sweep_status::kInterrupted;
  }
  expected_.clear();
  return sweep;
}

void SweepCollector::on_samples(SampleIndex first, std::span<const std::uint16_t> codes) {
  const auto count = static_cast<std::int64_t>(codes.size() / channels_);
  next_sample_ = first + count;
  for (Expected& each : expected_) {
    const auto [from, to] = each.overlap(first, count);
    if (from == to || each.damaged) continue;
    const auto part = codes.subspan(static_cast<std::size_t>(from - first) * channels_,
                                    static_cast<std::size_t>(to - from) * channels_);
    each.sweep.codes.insert(each.sweep.codes.end(), part.begin(), part.end());
  }
}

void SweepCollector::on_lost_samples(SampleIndex first, std::int64_t count) {
  next_sample_ = first + count;
  for (Expected& each : expected_) {
    const auto [from, to] = each.overlap(first, count);
    if (from != to) each.damaged = true;
  }
}

// The board has got to `segment`. Any marks lost on the way were of segments up to `last_doubtful`.
void SweepCollector::reach(SegmentNumber segment, SegmentNumber last_doubtful, SampleIndex sample) {
  for (Expected& each : expected_) {
    if (each.end) continue;
    if (marks_lost_ && each.sweep.first_segment <= last_doubtful) each.damaged = true;
    if (each.last_segment < segment) {
      each.damaged = true;
      each.end = sample;
    }
  }
  first_unfinished_ = std::max(first_unfinished_, segment);
}

void SweepCollector::on_mark(const Mark& mark) {
  if (mark.kind == MarkKind::kHalted) return;
  const bool starts = mark.kind == MarkKind::kSegmentStart;
  reach(mark.segment, starts ? mark.segment - 1 : mark.segment, mark.sample);
  marks_lost_ = false;
  if (mark.ends_segment()) first_unfinished_ = std::max(first_unfinished_, mark.segment + 1);
  for (Expected& each : expected_) {
    if (mark.segment < each.sweep.first_segment || mark.segment > each.last_segment) continue;
    each.sweep.marks.push_back(mark);
    if (starts && mark.segment == each.sweep.first_segment) {
      each.start = mark.sample;
      // So that a long sweep is not copied as it grows.
      each.sweep.codes.reserve(static_cast<std::size_t>(set_samples(each.sweep.epochs)) *
                               channels_);
    }
    if (mark.kind == MarkKind::kSegmentEnd && mark.segment == each.last_segment) {
      each.end = mark.sample;
    }
  }
}

void SweepCollector::on_progress(SegmentNumber first_unfinished) {
  reach(first_unfinished, first_unfinished - 1, next_sample_);
}

}  // namespace photorig
