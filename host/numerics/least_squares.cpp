#include "host/numerics/least_squares.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_multifit_nlinear.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace photorig {
namespace {

constexpr double kTolerance = 1e-9;
// Stands in for a residual that is not finite, and so turns the search back.
constexpr double kWall = 1e100;

std::vector<double> values_of(const gsl_vector* vector) {
  std::vector<double> values(vector->size);
  for (std::size_t i = 0; i < values.size(); ++i) values[i] = gsl_vector_get(vector, i);
  return values;
}

struct Problem {
  const Residuals& residuals;
  std::vector<double> out;
};

int evaluate(const gsl_vector* parameters, void* data, gsl_vector* out) {
  auto& problem = *static_cast<Problem*>(data);
  problem.residuals(values_of(parameters), problem.out);
  for (std::size_t i = 0; i < out->size; ++i) {
    gsl_vector_set(out, i, std::isfinite(problem.out[i]) ? problem.out[i] : kWall);
  }
  return GSL_SUCCESS;
}

}  // namespace

double LeastSquares::se(std::size_t parameter) const {
  return std::sqrt(squares / degrees_of_freedom() *
                   inverse_curvature[parameter * (parameters.size() + 1)]);
}

std::optional<LeastSquares> least_squares(const Residuals& residuals, std::size_t count,
                                          std::vector<double> start, std::size_t iterations) {
  gsl_set_error_handler_off();
  const std::size_t size = start.size();
  if (count < size) return std::nullopt;
  Problem problem{residuals, std::vector<double>(count)};
  residuals(start, problem.out);
  if (!std::ranges::all_of(problem.out, [](double value) { return std::isfinite(value); })) {
    return std::nullopt;
  }
  gsl_multifit_nlinear_fdf function{.f = evaluate, .n = count, .p = size, .params = &problem};
  const gsl_multifit_nlinear_parameters method = gsl_multifit_nlinear_default_parameters();
  const std::unique_ptr<gsl_multifit_nlinear_workspace, void (*)(gsl_multifit_nlinear_workspace*)>
      search(gsl_multifit_nlinear_alloc(gsl_multifit_nlinear_trust, &method, count, size),
             gsl_multifit_nlinear_free);
  const gsl_vector_view first = gsl_vector_view_array(start.data(), size);
  gsl_multifit_nlinear_init(&first.vector, &function, search.get());
  int why = 0;
  const int status = gsl_multifit_nlinear_driver(iterations, kTolerance, 0, kTolerance, nullptr,
                                                 nullptr, &why, search.get());

  LeastSquares fit{values_of(gsl_multifit_nlinear_position(search.get())),
                   values_of(gsl_multifit_nlinear_residual(search.get()))};
  // Making no progress from the start means that the start was the minimum.
  fit.converged = status == GSL_SUCCESS || why == GSL_ENOPROG;
  for (const double residual : fit.residuals) fit.squares += residual * residual;
  const gsl_matrix* jacobian = gsl_multifit_nlinear_jac(search.get());
  fit.jacobian.resize(count * size);
  gsl_matrix_view copy = gsl_matrix_view_array(fit.jacobian.data(), count, size);
  gsl_matrix_memcpy(&copy.matrix, jacobian);
  fit.inverse_curvature.resize(size * size);
  gsl_matrix_view inverse = gsl_matrix_view_array(fit.inverse_curvature.data(), size, size);
  gsl_multifit_nlinear_covar(jacobian, 1e-10, &inverse.matrix);
  for (std::size_t i = 0; i < size; ++i) {
    if (fit.inverse_curvature[i * (size + 1)] == 0)
      fit.inverse_curvature[i * (size + 1)] = HUGE_VAL;
  }
  return fit;
}

}  // namespace photorig
