#include "host/gui/scope_memory.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace photorig::gui {

void ScopeMemory::put(std::size_t channel, SampleIndex sample, float value) {
  std::vector<float>& ring = rings_[channel];
  ring[static_cast<std::size_t>(sample) & (ring.size() - 1)] = value;
}

void ScopeMemory::add(SampleIndex first, double rate_hz, const Block& block) {
  if (rate_hz <= 0 || block.empty()) return;
  if (rate_hz != rate_hz_ || block.size() != rings_.size() || first < end_ ||
      first - end_ > std::ssize(rings_[0])) {
    rate_hz_ = rate_hz;
    begin_ = end_ = first;
    breaks_.clear();
    rings_.resize(block.size());
    for (std::vector<float>& ring : rings_) {
      ring.resize(std::bit_ceil(static_cast<std::size_t>(kLengthS * rate_hz) + 1));
    }
    restart_filters();
  }
  const SampleIndex fresh = end_;
  for (std::size_t channel = 0; channel < block.size(); ++channel) {
    SampleIndex sample = end_;
    while (sample < first) put(channel, sample++, NAN);
    for (const float value : block[channel]) put(channel, sample++, value);
  }
  end_ = first + std::ssize(block[0]);
  begin_ = std::max(begin_, end_ - std::ssize(rings_[0]));
  silence_s_ = 0;
  filter_from(std::max(fresh, begin_));
}

void ScopeMemory::set_filters(const DisplayFilters& filters) {
  wanted_ = filters;
  restart_filters();
  filter_from(begin_);
}

void ScopeMemory::restart_filters() {
  const bool any = filters() != DisplayFilters();
  chains_.assign(any ? rings_.size() : 0, FilterChain(filters(), rate_hz_));
  filtered_.resize(chains_.size());
  for (std::vector<float>& ring : filtered_) ring.resize(rings_[0].size());
}

void ScopeMemory::filter_from(SampleIndex first) {
  for (std::size_t channel = 0; channel < chains_.size(); ++channel) {
    const std::size_t mask = rings_[channel].size() - 1;
    for (SampleIndex sample = first; sample < end_; ++sample) {
      const std::size_t place = static_cast<std::size_t>(sample) & mask;
      const float value = rings_[channel][place];
      filtered_[channel][place] = channel == kMonitorChannel ? value : chains_[channel].next(value);
    }
  }
}

void ScopeMemory::add_extremes(Series& line, double time_s, std::size_t channel, SampleIndex from,
                               SampleIndex to) const {
  const std::vector<float>& ring = (filtered_.empty() ? rings_ : filtered_)[channel];
  const std::size_t mask = ring.size() - 1;
  float lowest = HUGE_VALF;
  float highest = -HUGE_VALF;
  for (SampleIndex sample = from; sample < to; ++sample) {
    const float value = ring[static_cast<std::size_t>(sample) & mask];
    lowest = value < lowest ? value : lowest;
    highest = value > highest ? value : highest;
  }
  line.add(time_s, lowest <= highest ? lowest : NAN);
  if (lowest < highest) line.add(time_s, highest);
}

Series ScopeMemory::sweep(std::size_t channel, SampleIndex trigger, Span span_s,
                          std::size_t columns) const {
  Series line{.style = Series::Style::kTrace};
  const SampleIndex from = trigger + std::llround(span_s.from * rate_hz_);
  const SampleIndex to = trigger + std::llround(span_s.to * rate_hz_);
  const SampleIndex step =
      (to - from) / static_cast<SampleIndex>(std::max<std::size_t>(columns, 1)) + 1;
  const SampleIndex end = std::min(to, end_);
  for (SampleIndex start = std::max(from, begin_); start < end; start += step) {
    add_extremes(line, static_cast<double>(start - trigger) / rate_hz_, channel, start,
                 std::min(start + step, end));
  }
  return line;
}

double ScopeMemory::latest_mean(std::size_t channel, double length_s) const {
  const SampleIndex count = std::max<SampleIndex>(std::llround(length_s * rate_hz_), 1);
  if (end_ - count < begin_) return NAN;
  const std::vector<float>& ring = rings_[channel];
  double sum = 0;
  for (SampleIndex sample = end_ - count; sample < end_; ++sample) {
    sum += ring[static_cast<std::size_t>(sample) & (ring.size() - 1)];
  }
  return sum / static_cast<double>(count);
}

void ScopeMemory::add_break(Break gap) {
  std::erase_if(breaks_, [this](const Break& each) { return each.sample <= begin_; });
  breaks_.insert(std::ranges::upper_bound(breaks_, gap.sample, {}, &Break::sample), gap);
  silence_s_ = 0;
}

Series ScopeMemory::trace(std::size_t channel, double length_s, std::size_t columns) const {
  Series line{.style = Series::Style::kTrace};
  const auto length = static_cast<SampleIndex>(length_s * rate_hz_);
  const SampleIndex step = length / static_cast<SampleIndex>(std::max<std::size_t>(columns, 1)) + 1;
  const SampleIndex first = std::max(begin_, end_ - length);
  auto gap = std::ranges::upper_bound(breaks_, first, {}, &Break::sample);
  double unsampled_s = silence_s_;  // from the stretch until now
  for (auto later = gap; later != breaks_.end() && later->sample <= end_; ++later) {
    unsampled_s += later->duration_s;
  }
  const auto time_of = [&](SampleIndex sample) {
    return static_cast<double>(sample - end_) / rate_hz_ - unsampled_s;
  };
  // Stretches begin at multiples of their length, so that noise does not shimmer as it scrolls.
  for (SampleIndex start = first, end = 0; start < end_; start = end) {
    for (; gap != breaks_.end() && gap->sample <= start; ++gap) {
      line.add(time_of(start), NAN);
      unsampled_s -= gap->duration_s;
    }
    end = std::min({end_, (start / step + 1) * step, gap != breaks_.end() ? gap->sample : end_});
    if (time_of(end) < -length_s) continue;
    add_extremes(line, time_of(start), channel, start, end);
  }
  return line;
}

}  // namespace photorig::gui
