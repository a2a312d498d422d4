#include "host/engine/planner.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/engine/playable.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kMostJobs = 10000;

// It goes into the text, which is all that a session needs to analyse the experiment again.
SourceText with_criterion(SourceText source, double criterion) {
  const Document document = parse_document(source);
  const auto kind = std::ranges::find(methods(), document.text("protocol"), &Method::protocol);
  const auto needs_criteria = [](const Field& field) {
    return field.key == "criteria" && field.is_required;
  };
  if (kind != methods().end() && !document.has("criteria") &&
      std::ranges::any_of(kind->fields, needs_criteria)) {
    source.text += fmt::format("\ncriteria = [{}]\n", criterion);
  }
  return source;
}

}  // namespace

Jobs Planner::make_jobs(const std::vector<SourceText>& experiments,
                        std::size_t first_number) const {
  if (experiments.empty()) throw InputError("there is no experiment to run");
  if (first_number - 1 + experiments.size() > kMostJobs) {
    throw InputError(fmt::format("a session may have at most {} experiments", kMostJobs));
  }
  Jobs jobs;
  for (const SourceText& sent : experiments) {
    SourceText source = decode_text(sent.name, sent.text);
    if (criterion) source = with_criterion(std::move(source), *criterion);
    Experiment experiment = parse_experiment(std::move(source));
    Apparatus apparatus = apparatus_for(experiment, rig, board);
    std::unique_ptr<Plan> plan = experiment.method->plan(experiment.settings, apparatus);
    check_playable(experiment, apparatus, plan->streams());
    AnalysisSetup setup{static_cast<int>(first_number + jobs.size()), std::move(experiment),
                        std::move(apparatus), plan->conditions()};
    jobs.push_back(std::make_unique<Job>(std::move(setup), std::move(plan)));
  }
  return jobs;
}

}  // namespace photorig
