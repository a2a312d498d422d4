// measure and move-marker.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "host/cli/import_options.h"
#include "host/cli/open_session.h"
#include "host/cli/output.h"
#include "host/cli/recorded_response.h"
#include "host/formats/csv.h"
#include "host/methods/analysed_session.h"
#include "host/methods/shared/measures/marker_moves.h"
#include "host/methods/shared/measures/session_measures.h"
#include "host/results/measures_table.h"
#include "protocols/control/rpc.h"
#include "protocols/errors.h"
#include "protocols/text/cells.h"
#include "protocols/text/number_table.h"

namespace photorig {
namespace {

constexpr double kLargestNumber = 1e9;

std::optional<double> number_in(const Arguments& arguments, const std::string& flag) {
  if (!arguments.has(flag)) return std::nullopt;
  const std::optional<double> value = parse_number(arguments.text(flag));
  if (!value || !(std::abs(*value) <= kLargestNumber))
    throw InputError(fmt::format("{} takes a number, not \"{}\"", flag, arguments.text(flag)));
  return value;
}

std::optional<int> count_in(const Arguments& arguments, const std::string& flag) {
  const std::optional<double> value = number_in(arguments, flag);
  if (!value) return std::nullopt;
  if (*value < 1 || *value != std::floor(*value)) {
    throw InputError(
        fmt::format("{} takes a whole number from 1, not \"{}\"", flag, arguments.text(flag)));
  }
  return static_cast<int>(*value);
}

LowPassKind low_pass_in(const Arguments& arguments) {
  const std::string word = arguments.text("--filter");
  if (arguments.has("--filter") && !arguments.has("--low-pass-hz"))
    throw InputError("--filter needs --low-pass-hz");
  if (!arguments.has("--filter") || word == "butterworth") return LowPassKind::kButterworth;
  if (word == "gaussian") return LowPassKind::kGaussian;
  if (word == "bessel") return LowPassKind::kBessel;
  throw InputError(fmt::format("--filter takes butterworth, gaussian or bessel, not \"{}\"", word));
}

MeasureChoice choice_in(const Arguments& arguments) {
  MeasureChoice choice{.erg = arguments.has("--erg"),
                       .markers = {number_in(arguments, "--a-ms"), number_in(arguments, "--b-ms")},
                       .from_ms = number_in(arguments, "--from-ms"),
                       .to_ms = number_in(arguments, "--to-ms"),
                       .low_pass_hz = number_in(arguments, "--low-pass-hz"),
                       .low_pass = low_pass_in(arguments),
                       .high_pass_hz = number_in(arguments, "--high-pass-hz"),
                       .remove_hum = arguments.has("--remove-hum")};
  if (const auto baseline = baseline_s(arguments))
    choice.baseline_ms = {1000 * baseline->first, 1000 * baseline->second};
  if (choice.from_ms.value_or(0) < 0)
    throw InputError("--from-ms counts from the flash, and cannot lie before it");
  if ((choice.markers.a_ms || choice.markers.b_ms) && !choice.erg)
    throw InputError("--a-ms and --b-ms need --erg");
  return choice;
}

struct MeasuredResponse {
  std::string cell;
  MeasuresSource source;
  std::string name;  // in messages
  std::vector<Measure> measures;
};

struct MeasuredFile {
  std::vector<MeasuredResponse> responses;
  std::vector<std::string> warnings;

  void warn(std::string text) {
    if (std::ranges::count(warnings, text) == 0) warnings.push_back(std::move(text));
  }

  void add(MeasuredResponse its, AveragedResponse response, const MeasureChoice& choice) {
    its.source.n = response.n;
    try {
      its.measures = measure_response(std::move(response), choice);
    } catch (const InputError& error) {
      throw InputError(fmt::format("{}: {}", its.name, error.what()));
    }
    for (const Measure& measure : its.measures) {
      if (!measure.note.empty() && measure.note != kMovedNote)
        warn(fmt::format("{}: {}", its.name, measure.note));
    }
    responses.push_back(std::move(its));
  }
};

MeasuredFile measure_recording(Arguments arguments, const MeasureChoice& choice) {
  for (const char* flag : {"--experiment", "--cell", "--input", "--raw"}) {
    if (arguments.has(flag))
      throw InputError(fmt::format("{} is for sessions, not recordings", flag));
  }
  // Taken off each sweep, the baseline would be reported as 0.
  arguments.values["--baseline-ms"].clear();
  const ChosenSweeps sweeps = sweeps_from(ByteSource(arguments.text("FILE")), arguments);
  AveragedResponse response =
      response_in(sweeps, number_in(arguments, "--onset-ms").value_or(0) / 1000);
  const double end_ms = response.time_ms(static_cast<double>(response.mean.size() - 1));
  if (arguments.has("--onset-ms") && (end_ms <= 0 || response.start_s > response.interval_s))
    throw InputError(fmt::format("{}: --onset-ms lies outside the sweeps", sweeps.name()));
  for (const std::optional<double>& time_ms : {choice.markers.a_ms, choice.markers.b_ms}) {
    if (time_ms) check_marker_time(*time_ms, end_ms);
  }
  MeasuredFile file;
  if (!choice.baseline_ms && response.first_from(0) == 0)
    file.warn(sweeps.name() + ": if the flash did not come at time 0, give --onset-ms");
  file.add({.source = {.channel = static_cast<int>(sweeps.channel())}, .name = sweeps.name()},
           std::move(response), choice);
  return file;
}

void measure_input(AnalysedSession& session, const ExperimentSummary& experiment,
                   std::size_t channel, MeasureChoice choice, MeasuredFile& file) {
  const std::string& input = session.summary().channels.at(channel).name;
  session.use_input(input);
  const std::vector<Condition> conditions = session.experiment(experiment.number).conditions;
  if (std::ranges::none_of(conditions, is_measured)) return;
  const std::unique_ptr<Analysis> analysis = session.analyse(experiment.number);
  std::map<int, AveragedResponse> responses = responses_of(*analysis);
  if (responses.empty()) return;
  const std::string name = fmt::format("experiment {}{}", experiment.number,
                                       channel == kResponseChannel ? "" : ", input " + input);
  for (const Finding& finding : analysis->findings()) {
    if (finding.warns()) file.warn(fmt::format("{}: {}", name, finding.spoken()));
    if (choice.erg && finding.check == quality_check::kSpikes &&
        finding.verdict == Finding::Verdict::kCorrected) {
      file.warn(name +
                ": spikes were bridged, and may have been oscillatory potentials. --raw "
                "leaves them");
    }
  }
  for (auto& [condition, response] : responses) {
    choice.markers = markers_of(analysis->setup(), condition);
    file.add({experiment.cell,
              {experiment.number, condition, static_cast<int>(channel)},
              fmt::format("{}, condition {}", name, condition)},
             std::move(response), choice);
  }
}

MeasuredFile measure_session(Arguments arguments, const MeasureChoice& choice) {
  arguments.values["--baseline-ms"].clear();
  std::optional<std::string> stray = first_sweep_option(arguments);
  if (arguments.has("--onset-ms")) stray = "--onset-ms";
  if (stray) throw InputError(fmt::format("{} is for recordings, not sessions", *stray));
  if (choice.markers.a_ms || choice.markers.b_ms)
    throw InputError("a session keeps its markers. Place them with `photorig move-marker`");
  const std::string path = arguments.text("FILE");
  AnalysedSession session(path);
  const SessionSummary& summary = session.summary();
  if (arguments.has("--raw")) session.use_raw();
  const std::optional<int> number = count_in(arguments, "--experiment");
  if (number && *number > std::ssize(summary.experiments))
    throw InputError(fmt::format("{}: there is no experiment {}", path, *number));
  if (arguments.has("--cell") && std::ranges::count(summary.cells, arguments.text("--cell")) == 0) {
    throw InputError(fmt::format("{}: there is no cell {:?}. It has {}", path,
                                 arguments.text("--cell"), fmt::join(summary.cells, ", ")));
  }
  if (arguments.has("--input")) session.use_input(arguments.text("--input"));

  MeasuredFile file{.warnings = summary.warnings};
  for (const ExperimentSummary& each : summary.experiments) {
    if (number.value_or(each.number) != each.number) continue;
    if (arguments.has("--cell") && each.cell != arguments.text("--cell")) continue;
    for (std::size_t channel = 0; channel < summary.channels.size(); ++channel) {
      if (channel == kMonitorChannel) continue;
      if (arguments.has("--input") && summary.channels[channel].name != arguments.text("--input"))
        continue;
      measure_input(session, each, channel, choice, file);
    }
  }
  if (file.responses.empty()) {
    throw InputError(fmt::format(
        "{}: there is no averaged response to a flash or a step of light to measure", path));
  }
  return file;
}

// Puts each row's cell in front, for CSV or for a list of JSON objects.
class PrintedMeasures final : public TableWriter {
 public:
  void write(const TableSpec& table, std::span<const TableCell> cells) override {
    if (&table == &kMeasuresTable) return write_with_cell(*this, cell, cells);
    append_csv_row(csv, cells);
    Json& row = json.emplace_back(Json::object());
    for (std::size_t i = 0; i < cells.size(); ++i) {
      Json& value = row[table.columns[i]];
      if (const auto* number = get_if<double>(&cells[i].value)) value = *number;
      if (const auto* count = get_if<std::int64_t>(&cells[i].value)) value = *count;
      if (const auto* text = get_if<std::string_view>(&cells[i].value)) value = std::string(*text);
    }
  }

  std::string cell;
  std::string csv = csv_header(kCellMeasuresTable);
  Json json = Json::array();
};

int measure(const Arguments& arguments) {
  const MeasureChoice choice = choice_in(arguments);
  const MeasuredFile file = is_database(arguments.text("FILE"))
                                ? measure_session(arguments, choice)
                                : measure_recording(arguments, choice);
  PrintedMeasures printed;
  for (const MeasuredResponse& response : file.responses) {
    printed.cell = response.cell;
    write_measures(printed, response.source, response.measures);
  }
  for (const std::string& warning : file.warnings) print_warning(warning);
  fmt::print("{}", arguments.has("--json")
                       ? rpc::to_line({{"measures", printed.json}, {"warnings", file.warnings}})
                       : printed.csv);
  return kExitDone;
}

int place_marker(const Arguments& arguments) {
  if (arguments.has("--to-ms") == arguments.has("--back"))
    throw InputError("give either --to-ms or --back");
  const std::string session = arguments.text("SESSION");
  const MarkerMove asked{count_in(arguments, "--experiment").value_or(0),
                         count_in(arguments, "--condition").value_or(0), arguments.text("--input"),
                         arguments.text("MARKER"), number_in(arguments, "--to-ms")};
  call::MoveMarker request{.experiment = asked.experiment,
                           .condition = asked.condition,
                           .marker = asked.marker,
                           .time_ms = asked.time_ms};
  if (!asked.input.empty()) request.input = asked.input;
  if (!ask_recording_daemon(session, request)) {
    for (const std::string& warning : move_marker(session, asked)) print_warning(warning);
  }
  fmt::print(stderr, "Done. `photorig measure --erg` gives the new values.\n");
  return kExitDone;
}

Command measure_command() {
  Command command{
      "measure",
      "Baseline, peak, times, width and area of the averaged responses to flashes",
      "Prints cell,experiment,condition,channel,measure,value,se,unit,ci95_low,ci95_high,n,note.\n"
      "Times are in ms from the flash. The peak counts from the baseline, and the latency is to\n"
      "10% of it. What cannot be measured is empty, and `note` says why. Filters work on copies.",
      {{"FILE", "A session, or any recording that `average` reads", Option::Kind::kValue, true},
       {"--erg", "Also the a- and b-waves and the oscillatory potentials", Option::Kind::kFlag},
       {"--baseline-ms", "The baseline's time as FROM:TO (default: all before the flash)"},
       {"--from-ms", "Seek the response from here on (default 0; an ERG's waves 5)"},
       {"--to-ms", "And up to here (default: the sweep's end; an ERG's waves 150)"},
       {"--low-pass-hz", "The corner of a low-pass"},
       {"--filter", "Its kind: butterworth (the default; run both ways), gaussian or bessel"},
       {"--high-pass-hz", "The corner of a high-pass of one pole, as in an AC amplifier"},
       {"--remove-hum", "Fit the mains and subtract it", Option::Kind::kFlag},
       kJsonOption,
       {"--experiment", "sessions: only this experiment"},
       {"--cell", "sessions: only this cell"},
       {"--input", "sessions: only this input, by its name"},
       {"--raw", "sessions: without the checks' corrections", Option::Kind::kFlag},
       {"--onset-ms", "recordings: when the flash came (default 0)"},
       {"--a-ms", "recordings: read the a-wave at this time"},
       {"--b-ms", "recordings: read the b-wave at this time"}},
      measure};
  for (const Option& option : sweep_options()) {
    if (option.name != "--baseline-ms")
      command.options.push_back({option.name, "recordings: " + option.help, option.kind});
  }
  return command;
}

}  // namespace

std::vector<Command> measure_commands() {
  return {measure_command(),
          {"move-marker",
           "Move the marker of an ERG's a- or b-wave",
           "The session may be open or closed, and keeps a record of each move.\n\n"
           "Example:\n  photorig move-marker eye.prig b --experiment 1 --condition 2 --to-ms 52.5",
           {kSessionOption,
            {"MARKER", "a or b", Option::Kind::kValue, true},
            {"--experiment", "Its number", Option::Kind::kValue, true},
            {"--condition", "Its number", Option::Kind::kValue, true},
            {"--input", "One of the rig's further inputs, in place of the response"},
            {"--to-ms", "Where to, from the flash"},
            {"--back", "To where the program finds the wave", Option::Kind::kFlag}},
           place_marker}};
}

}  // namespace photorig
