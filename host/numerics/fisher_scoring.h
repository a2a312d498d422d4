// Maximum likelihood by Fisher's scoring, within GSL's trust region.
#pragma once

#include <functional>
#include <optional>
#include <span>
#include <vector>

namespace photorig {

struct Score {
  double misfit = 0;  // minus the log likelihood; not finite where the parameters are impossible
  std::vector<double> gradient;
  std::vector<double> information;  // the expected curvature, by rows
};

// Parameters should be of order 1. `observations` is about how many values the likelihood is of.
// None if the misfit is not finite at the start.
std::optional<std::vector<double>> maximise_likelihood(
    const std::function<Score(std::span<const double>)>& score_at, std::vector<double> start,
    double observations);

}  // namespace photorig
