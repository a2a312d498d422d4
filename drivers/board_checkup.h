// The board's part of a checkup. Only what is given to record() can drive an output.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "drivers/back_end.h"
#include "protocols/stimulus/apparatus.h"

namespace photorig {

// Each step returns what it found, or throws DeviceError.
class BoardCheckup final : private StreamListener {
 public:
  using Codes = std::vector<std::uint16_t>;

  BoardCheckup(EventLoop& loop, Rig rig);

  Task<std::string> connect();
  Task<std::string> take_samples();
  Task<std::string> move_wedge();
  Task<std::string> watch_free_wedge();
  // Each channel of the stream, over epochs of set lengths. After take_samples().
  Task<std::vector<Codes>> record(Epochs epochs);
  // What take_samples() found at a place in the stream. Throws if that is the end of its range.
  std::string reading(std::size_t place) const;
  const Apparatus& apparatus() const { return apparatus_.value(); }
  const std::vector<std::string>& warnings() const { return board_.warnings(); }

 private:
  // Returns the marks that end the segments.
  Task<std::vector<Mark>> play(Epochs segments);
  int wedge_code(const Mark& mark) const;

  void on_samples(SampleIndex first, std::span<const std::uint16_t> codes) override;
  void on_lost_samples(SampleIndex /*first*/, std::int64_t count) override { lost_ += count; }
  void on_mark(const Mark& mark) override;
  void on_lost_marks() override {}
  void on_progress(SegmentNumber first_unfinished) override;

  Rig rig_;
  Signal changed_;
  Board board_;
  std::optional<Apparatus> apparatus_;
  std::shared_ptr<const BackEnd> back_end_;
  std::vector<Mark> ends_;
  SegmentNumber first_unfinished_ = 0;
  std::int64_t lost_ = 0;
  std::optional<SampleIndex> start_;  // of the program
  SampleIndex first_kept_ = 0;
  Codes kept_;
  std::vector<Codes> at_rest_;
};

}  // namespace photorig
