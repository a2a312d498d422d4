#include "host/methods/analysed_session.h"

#include <fmt/format.h>

#include <algorithm>

#include "host/methods/pair_sweeps.h"
#include "host/methods/shared/measures/session_measures.h"
#include "protocols/control/words.h"
#include "protocols/errors.h"

namespace photorig {

AnalysisSetup AnalysedSession::setup_of_all_inputs(int experiment) {
  StoredExperiment stored = SessionReader::experiment(experiment);
  AnalysisSetup setup{experiment,
                      parse_experiment(stored.source, stored.settings),
                      apparatus(stored.rate_hz),
                      std::move(stored.conditions),
                      criteria_,
                      raw_};
  choose_light(setup.experiment.settings, setup.apparatus);
  return setup;
}

AnalysisSetup AnalysedSession::setup(int experiment) {
  AnalysisSetup setup = setup_of_all_inputs(experiment);
  if (setup.experiment.method->shares_facts) setup.known = known_before(experiment);
  // What the user has marked stands under 0, which is no experiment's number.
  if (!left_by_.contains(0)) left_by_[0] = moved_markers(events());
  setup.known.add(left_by_.at(0));
  // A fit, which runs within with_checks(), is of one electrode.
  if (channel_ || check_warnings_) {
    setup.apparatus = setup.apparatus.seen_from(channel_.value_or(kResponseChannel));
  }
  return setup;
}

// The queue can be reordered, so the events tell which came first, and not the numbers.
CellFacts AnalysedSession::known_before(int experiment) {
  const std::vector<ExperimentSummary>& all = summary().experiments;
  const auto own = std::ranges::find(all, experiment, &ExperimentSummary::number);
  CellFacts known;
  for (const Event& event : events()) {
    if (event_kind(event.kind) != EventKind::kExperimentStarted) continue;
    if (event.experiment == experiment) return known;
    const auto earlier = std::ranges::find(all, event.experiment, &ExperimentSummary::number);
    if (own == all.end() || earlier == all.end() || earlier->cell != own->cell) continue;
    const auto method = std::ranges::find(methods(), earlier->protocol, &Method::protocol);
    if (method == methods().end() || !method->shares_facts) continue;
    if (!left_by_.contains(earlier->number)) {
      AnalysisSetup its = setup_of_all_inputs(earlier->number);
      its.known = known;
      const std::unique_ptr<Analysis> analysis = make_analysis(std::move(its));
      feed(*analysis, {});
      analysis->leave(left_by_[earlier->number]);
    }
    known.add(left_by_.at(earlier->number));
  }
  return {};
}

void AnalysedSession::use_input(std::string_view name) {
  const std::vector<ChannelScale> channels = apparatus(summary().board.max_rate_hz).channels;
  std::vector<std::string> names;
  for (std::size_t i = 0; i < channels.size(); ++i) {
    if (i == kMonitorChannel) continue;
    names.push_back(channels[i].name);
    if (channels[i].name != name) continue;
    channel_ = i;
    return;
  }
  throw InputError(
      fmt::format("the session has no input {:?}. It has {}", name, fmt::join(names, ", ")));
}

void AnalysedSession::feed(Analysis& analysis, const std::function<void(const Sweep&)>& also) {
  const AnalysisSetup& its = analysis.setup();
  const auto take = [&](const Sweep& sweep) {
    if (sweep.condition < 1 || sweep.condition > std::ssize(its.conditions)) {
      refuse_as_damaged(fmt::format("sweep {} has no condition", sweep.number));
    }
    if (!sweep.codes.empty() && !its.experiment.method->could_play(sweep, its)) {
      refuse_as_damaged(fmt::format("sweep {} does not agree with its condition", sweep.number));
    }
    analysis.add(sweep);
    if (also) also(sweep);
  };
  if (its.apparatus.channels.size() == kPairChannels) {
    for_each_pair(*this, its, take);
  } else {
    for_each_sweep(its.number, true, take);
  }
}

std::unique_ptr<Analysis> AnalysedSession::analyse(int experiment,
                                                   const std::function<void(const Sweep&)>& also) {
  std::unique_ptr<Analysis> analysis = make_analysis(setup(experiment));
  feed(*analysis, also);
  if (!check_warnings_) return analysis;
  for (const Finding& finding : analysis->findings()) {
    if (finding.warns() && std::ranges::count(*check_warnings_, finding.spoken()) == 0)
      check_warnings_->push_back(finding.spoken());
  }
  return analysis;
}

}  // namespace photorig
