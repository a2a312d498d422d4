#include "host/numerics/fisher_scoring.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multilarge_nlinear.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace photorig {
namespace {

constexpr int kMostSteps = 80;
// In the log likelihood, where one standard error is worth a half.
constexpr double kLeastGain = 0.02;

// GSL minimises a sum of squares, but this solver asks only for J'f and J'J. So it is given one
// residual, which rises with the misfit, and the gradient and information to match.
struct Search {
  const std::function<Score(std::span<const double>)>& score_at;
  double observations;
  std::vector<double> place;
  Score score = score_at(place);
  double first_misfit = score.misfit;

  double residual_at(const gsl_vector* parameters) {
    const std::span wanted(parameters->data, parameters->size);
    if (!std::ranges::equal(wanted, place)) {
      place.assign(wanted.begin(), wanted.end());
      score = score_at(place);
    }
    const double exponent = (score.misfit - first_misfit) / observations;
    return std::exp(exponent < 1 ? exponent : 1);
  }
};

int residuals(const gsl_vector* parameters, void* search, gsl_vector* out) {
  gsl_vector_set_zero(out);
  gsl_vector_set(out, 0, static_cast<Search*>(search)->residual_at(parameters));
  return GSL_SUCCESS;
}

int slopes(CBLAS_TRANSPOSE_t /*transposed*/, const gsl_vector* parameters,
           const gsl_vector* /*residuals*/, void* data, gsl_vector* gradient,
           gsl_matrix* curvature) {
  auto& search = *static_cast<Search*>(data);
  const double factor = std::pow(search.residual_at(parameters), 2) / search.observations;
  const std::size_t size = parameters->size;
  for (std::size_t i = 0; i < size; ++i) {
    if (gradient != nullptr) gsl_vector_set(gradient, i, factor * search.score.gradient[i]);
    for (std::size_t j = 0; curvature != nullptr && j < size; ++j)
      gsl_matrix_set(curvature, i, j, factor * search.score.information[i * size + j]);
  }
  return GSL_SUCCESS;
}

}  // namespace

std::optional<std::vector<double>> maximise_likelihood(
    const std::function<Score(std::span<const double>)>& score_at, std::vector<double> start,
    double observations) {
  gsl_set_error_handler_off();
  Search search{score_at, observations, start};
  if (!std::isfinite(search.first_misfit)) return std::nullopt;
  const std::size_t size = start.size();
  gsl_multilarge_nlinear_fdf function{
      .f = residuals, .df = slopes, .n = size, .p = size, .params = &search};
  gsl_multilarge_nlinear_parameters method = gsl_multilarge_nlinear_default_parameters();
  method.scale = gsl_multilarge_nlinear_scale_levenberg;
  const std::unique_ptr<gsl_multilarge_nlinear_workspace,
                        void (*)(gsl_multilarge_nlinear_workspace*)>
      solver(gsl_multilarge_nlinear_alloc(gsl_multilarge_nlinear_trust, &method, size, size),
             gsl_multilarge_nlinear_free);
  const gsl_vector_view first = gsl_vector_view_array(start.data(), size);
  gsl_multilarge_nlinear_init(&first.vector, &function, solver.get());
  double misfit = search.first_misfit;
  for (int step = 0; step < kMostSteps; ++step) {
    if (gsl_multilarge_nlinear_iterate(solver.get()) != GSL_SUCCESS) break;
    start = search.place;
    if (misfit - search.score.misfit < kLeastGain) break;
    misfit = search.score.misfit;
  }
  return start;
}

}  // namespace photorig
