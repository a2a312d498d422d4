// What is read off an averaged response to a flash. See docs/measures.md.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "host/methods/shared/measures/averaged_response.h"
#include "host/results/table.h"

namespace photorig {

struct Measure {
  std::string_view name;  // of measure_name
  std::string unit;
  std::optional<double> value;
  std::optional<double> se;
  double freedom = 0;
  std::string note;  // why there is no value, or what must be known of it

  // Of the 95% interval.
  std::optional<double> half_interval() const;
};

// Where the user has put the ERG's markers.
struct ErgMarkers {
  std::optional<double> a_ms;
  std::optional<double> b_ms;
};

enum class LowPassKind : std::uint8_t { kButterworth, kGaussian, kBessel };

struct MeasureChoice {
  bool erg = false;
  ErgMarkers markers;
  // From, and up to but not including. Without it, all that lies before the flash.
  std::optional<std::pair<double, double>> baseline_ms;
  std::optional<double> from_ms;
  std::optional<double> to_ms;
  std::optional<double> low_pass_hz;
  LowPassKind low_pass = LowPassKind::kButterworth;
  std::optional<double> high_pass_hz;
  bool remove_hum = false;
};

// Every measure has its place, with or without a value. Throws InputError only for a choice that
// the response cannot meet.
std::vector<Measure> measure_response(AveragedResponse response, const MeasureChoice& choice = {});

// As rows of the table `measures`.
struct MeasuresSource {
  TableCell experiment;
  TableCell condition;
  TableCell channel;
  std::int64_t n = 0;
};
void write_measures(TableWriter& writer, const MeasuresSource& source,
                    std::span<const Measure> measures);

}  // namespace photorig
