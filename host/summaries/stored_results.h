// The figures of stored experiments, and those of several laid over each other.
#pragma once

#include "host/methods/presentation.h"
#include "host/results/overlay.h"

namespace photorig::display {

struct StoredResult {
  std::filesystem::path session;
  ExperimentSummary experiment;
  std::vector<Figure> figures;  // its method's, and then its fits'
  std::vector<std::string> warnings;
  std::string failure;  // why it has no figures
};

// `input` is empty for the response. It analyses and fits, which can take long.
StoredResult stored_result(const std::filesystem::path& session,
                           const ExperimentSummary& experiment, const std::string& input);

// `said`, and then each fit's refusal or its own warnings. A fit repeats those of its data.
std::vector<std::string> with_fit_warnings(std::vector<std::string> said,
                                           std::span<const FitOutcome> fits);

// Each one once, in order.
std::vector<std::string> figure_titles(std::span<const StoredResult* const> results);

// Of each result the figure of that title, or else one with the same axes, which another method
// may have. Its warnings include those of each result.
Overlay overlay_of(std::span<const StoredResult* const> results, const std::string& title,
                   const OverlayChoice& choice);

}  // namespace photorig::display
