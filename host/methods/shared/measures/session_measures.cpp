#include "host/methods/shared/measures/session_measures.h"

#include "host/session/markers.h"

namespace photorig {
namespace {

struct MovedMarker final : CellFact {
  MarkerMove move;
};

// A writer that gets the responses themselves, in place of their measures.
struct ResponseTaker final : TableWriter {
  void write(const TableSpec& /*table*/, std::span<const TableCell> /*cells*/) override {}

  std::map<int, AveragedResponse> responses;
};

}  // namespace

bool is_measured(const Condition& condition) {
  for (const char* other : {"frequency_hz", "blank_of", "pulses", "current_na"}) {
    if (condition.find(other)) return false;
  }
  return condition.find("width_ms") || condition.find("flash_ms");
}

bool is_erg(const AnalysisSetup& setup) {
  const Settings& settings = setup.experiment.settings;
  return settings.has("measures") ? settings.text("measures") == "erg"
                                  : setup.apparatus.channel(kResponseChannel).unit == "uV";
}

CellFacts moved_markers(std::span<const Event> events) {
  CellFacts facts;
  for (const Event& event : events) {
    const std::optional<MarkerMove> move = marker_move_in(event);
    if (!move) continue;
    auto fact = std::make_shared<MovedMarker>();
    fact->experiment = move->experiment;
    fact->input = move->input;
    fact->move = *move;
    facts.add(std::move(fact));
  }
  return facts;
}

ErgMarkers markers_of(const AnalysisSetup& setup, int condition) {
  const auto time_ms = [&](std::string_view marker) -> std::optional<double> {
    const auto fact = setup.known.latest<MovedMarker>(
        setup.apparatus.channel(kResponseChannel).name, [&](const MovedMarker& each) {
          return each.experiment == setup.number && each.move.condition == condition &&
                 each.move.marker == marker;
        });
    return fact ? fact->move.time_ms : std::nullopt;
  };
  return {time_ms(kAMarker), time_ms(kBMarker)};
}

void write_measures(TableWriter& writer, const AnalysisSetup& setup, int condition,
                    AveragedResponse response) {
  if (auto* taker = dynamic_cast<ResponseTaker*>(&writer)) {
    taker->responses[condition] = std::move(response);
    return;
  }
  const MeasuresSource source{setup.number, condition, static_cast<int>(kResponseChannel),
                              response.n};
  const ErgMarkers markers = markers_of(setup, condition);
  const bool erg = is_erg(setup) || markers.a_ms || markers.b_ms;
  write_measures(writer, source,
                 measure_response(std::move(response), {.erg = erg, .markers = markers}));
}

std::map<int, AveragedResponse> responses_of(const Analysis& analysis) {
  ResponseTaker taker;
  analysis.write(taker, {.max_points = 1});
  return std::move(taker.responses);
}

}  // namespace photorig
