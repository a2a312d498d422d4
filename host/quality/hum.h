// Measures the mains in a record, and takes it out. A notch filter would ring after each flash and
// cut into the response. So the hum is fitted where the record is quiet, a second at a time to
// follow its wandering frequency, and subtracted everywhere.
#pragma once

#include <array>
#include <bitset>
#include <complex>
#include <cstddef>
#include <optional>
#include <span>
#include <vector>

namespace photorig {

inline constexpr std::array kMainsHz = {50.0, 60.0};
// The mains' frequency and its multiples. Line 0 is the fundamental.
inline constexpr std::size_t kHumLines = 8;
using HumLineSet = std::bitset<kHumLines>;

// Sums over seconds of record, and over records.
struct HumEvidence {
  struct Line {
    double pieces = 0;  // 0 if the line could not be measured
    double power = 0;   // the squared amplitude
    double noise = 0;   // what noise adds to it
    double freedom = 0;
  };
  std::array<Line, kHumLines> lines;

  void add(const HumEvidence& more);
  HumLineSet found() const;
  // 0 if the line is lost in the noise.
  std::optional<double> amplitude(std::size_t number) const;
  // What a line that is lost in the noise may still have. 0 if it could not be measured.
  double hidden_amplitude(std::size_t number) const;
  // Of the lines that were found. None if no line could be measured.
  std::optional<double> rms() const;
};

// Whether a record of this length is too short to tell the frequency from the line.
bool is_on_hum_line(double frequency_hz, double line_hz, double record_s);

// The hum of one unbroken record, which must have four quiet periods of the mains.
class HumFit {
 public:
  // Lines that the record is too short to tell from one of `taken_hz` are left alone.
  HumFit(std::span<const double> values, double rate_hz, double mains_hz,
         std::span<const double> taken_hz = {});

  const HumEvidence& evidence() const { return evidence_; }
  // From the same record, or another at the same times.
  void subtract(std::span<double> values, HumLineSet lines) const;

 private:
  using Phasors = std::array<std::complex<double>, kHumLines>;

  double period_;  // in samples
  HumEvidence evidence_;
  std::vector<Phasors> envelope_;  // at the start of each period
};

// Gathers evidence from many records, and so finds weaker hum than one of them can.
class MainsWatch {
 public:
  // `values` should hold no lasting sinusoid but the hum. The result is for subtracting: the fit at
  // mains_hz(), if any hum has been found so far.
  std::optional<HumFit> add(std::span<const double> values, double rate_hz,
                            std::span<const double> taken_hz = {});

  // 50 or 60. None while no hum has been found.
  std::optional<double> mains_hz() const;
  // At mains_hz(), or else at 50 Hz.
  const HumEvidence& evidence() const;
  const HumEvidence& evidence_at(double mains_hz) const;

 private:
  std::array<HumEvidence, kMainsHz.size()> evidence_;
};

// Subtracts whatever hum one record shows, and returns its rms. None if the record cannot tell.
std::optional<double> remove_hum(std::span<double> values, double rate_hz);

}  // namespace photorig
