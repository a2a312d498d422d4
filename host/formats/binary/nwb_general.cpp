#include "host/formats/binary/nwb_general.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/formats/binary/nwb_types.h"
#include "host/formats/session_times.h"
#include "host/formats/subject.h"

namespace photorig::nwb {
namespace {

h5::Data date_of(std::string utc, std::optional<hsize_t> length = std::nullopt) {
  if (utc.ends_with('Z')) utc.replace(utc.size() - 1, 1, "+00:00");
  return {{utc}, length, H5T_CSET_ASCII};
}

void add_text(const h5::Object& group, const std::string& name, const std::string& text) {
  if (!text.empty()) group.add_dataset(name, text);
}

void describe_file(const SessionSummary& summary, const h5::Object& file) {
  mark(file, "NWBFile");
  file.set("nwb_version", "2.7.0");
  file.add_dataset("identifier", new_uuid());
  const std::string& species = summary.about.species;
  std::string description =
      fmt::format("{}{} recorded by {}. The session is {}",
                  summary.simulated ? "A simulated photoreceptor" : "A photoreceptor",
                  species.empty() ? "" : " of " + species, summary.software, summary.state_text());
  for (const std::string& warning : summary.warnings) description += ". Warning: " + warning;
  file.add_dataset("session_description", description);
  file.add_dataset("session_start_time", date_of(summary.created_utc));
  file.add_dataset("timestamps_reference_time", date_of(summary.created_utc));
  file.add_dataset("file_create_date", date_of(utc_now(), 1));
  add_typed(file, kDevice, "Device")
      .set("description",
           fmt::format("The rig {}, with a {} board", summary.rig, summary.board.name));
}

void describe_subject(const About& about, const h5::Object& general) {
  const ArchiveSubject subject = archive_subject(about);
  const std::map<std::string, std::string> texts = {{"subject_id", subject.id},
                                                    {"species", subject.species},
                                                    {"sex", subject.sex},
                                                    {"genotype", about.genotype},
                                                    {"description", about.preparation}};
  const auto is_empty = [](const auto& each) { return each.second.empty(); };
  if (subject.age.empty() && std::ranges::all_of(texts, is_empty)) return;
  const h5::Object group = add_typed(general, "subject", "Subject");
  for (const auto& [name, text] : texts) add_text(group, name, text);
  if (subject.age.empty()) return;
  group.add_dataset("age", subject.age)
      .set("reference", subject.age_from_fertilisation ? "gestational" : "birth");
}

void describe_work(AnalysedSession& session, const h5::Object& general) {
  const SessionSummary& summary = session.summary();
  if (!summary.about.experimenter.empty())
    general.add_dataset("experimenter", std::vector{summary.about.experimenter});
  std::vector<std::string> lines;
  lines.reserve(summary.experiments.size());
  for (const ExperimentSummary& each : summary.experiments) {
    lines.push_back(fmt::format("{}: {} ({}){}", each.number, each.protocol, each.name,
                                each.cell.empty() ? "" : " on " + each.cell));
  }
  add_text(general, "experiment_description", fmt::format("{}", fmt::join(lines, "\n")));
  lines.clear();
  for (const auto& [event, time_s] : timed_events(session)) {
    if (event.kind == "note") lines.push_back(fmt::format("{:.1f} s: {}", time_s, event.text));
  }
  add_text(general, "notes", fmt::format("{}", fmt::join(lines, "\n")));
}

void describe_breaks(const Timeline& timeline, const h5::Object& file) {
  std::vector<double> starts_s;
  std::vector<double> stops_s;
  for (const Break& each : timeline.breaks()) {
    stops_s.push_back(timeline.time_s(each.sample));
    starts_s.push_back(stops_s.back() - each.duration_s);
  }
  if (starts_s.empty()) return;
  Table table(file, "intervals/invalid_times", "TimeIntervals",
              "Breaks in the connection to the board, in which nothing was recorded",
              starts_s.size());
  table.add("start_time", "In seconds", starts_s);
  table.add("stop_time", "In seconds", stops_s);
  table.finish();
}

}  // namespace

void describe_session(AnalysedSession& session, const h5::Object& file) {
  const h5::Object general = file.add_group("general");
  describe_file(session.summary(), file);
  describe_subject(session.summary().about, general);
  describe_work(session, general);
  describe_breaks(session.timeline(), file);
}

}  // namespace photorig::nwb
