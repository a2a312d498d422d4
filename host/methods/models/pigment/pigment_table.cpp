// A pigment fitted to a table: its template linearly and unweighted, unless the data reject that.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "host/import/curve_table.h"
#include "host/import/heading.h"
#include "host/methods/models/pigment/pigment_fit.h"
#include "host/methods/models/pigment/pigment_misfit.h"
#include "host/numerics/least_squares.h"
#include "protocols/errors.h"

namespace photorig {
namespace {

constexpr std::size_t kFewestWavelengths = 4;
constexpr double kLeastNm = 200;
constexpr double kMostNm = 1100;
// The search works in hundreds of nanometres.
constexpr double kScaleNm = 100;
// Of the largest value.
constexpr double kFlatShare = 0.02;

struct Point {
  double wavelength_nm;
  double value;
};

// Those of a scan may be out of order, and come more than once.
std::size_t wavelength_column(const NumberTable& table, std::optional<std::size_t> values = {}) {
  if (const std::optional<std::size_t> found = find_wavelengths(table, values)) return *found;
  const auto found = std::ranges::find_if(table.columns, [](const NumberColumn& column) {
    return std::ranges::all_of(column.values,
                               [](double nm) { return nm >= kLeastNm && nm <= kMostNm; });
  });
  return found == table.columns.end() ? 0 : static_cast<std::size_t>(found - table.columns.begin());
}

// The higher, the likelier. 0 for a column that holds none.
int likeness_to_sensitivities(const NumberTable& table, std::size_t i) {
  const NumberColumn& column = table.columns[i];
  const Heading heading(column.header, Sought::kLight);
  if (column.key() == "sensitivity") return 4;
  if (column.key() == "log_sensitivity") return 3;
  if (!has_number(column) || names_wavelength(column) || is_row_numbers(table, i) ||
      heading.has({"sd", "se", "sem", "std", "error", "n"})) {
    return 0;
  }
  return heading.has_stem({"sensitiv"}) ? 2 : 1;
}

std::size_t value_column(const NumberTable& table, const std::string& wanted) {
  const std::size_t wavelengths = wavelength_column(table);
  std::optional<std::size_t> found = find_column(table, wanted);
  if (wanted.empty() && table.columns.size() == 2) {
    found = 1 - wavelengths;
  } else if (wanted.empty()) {
    std::vector<int> ranks;
    ranks.reserve(table.columns.size());
    for (std::size_t i = 0; i < table.columns.size(); ++i) {
      ranks.push_back(i == wavelengths ? 0 : likeness_to_sensitivities(table, i));
    }
    const auto best = std::ranges::max_element(ranks);
    if (std::ranges::count(ranks, *best) == 1)
      found = static_cast<std::size_t>(best - ranks.begin());
  }
  if (found && *found != wavelength_column(table, found)) return *found;
  throw InputError(fmt::format(
      "{}: {}. Choose one with --column: {}", table.name,
      found ? fmt::format("column {} holds the wavelengths, and no sensitivities", *found + 1)
            : "there is no column of sensitivities named " +
                  (wanted.empty() ? "sensitivity or log_sensitivity" : wanted),
      column_choices(table)));
}

std::optional<double> log_base_of(const NumberColumn& column) {
  const std::optional<double> base = Heading(column.header, Sought::kLight).log_base;
  if (base && !std::isnan(*base)) return base;
  return base || column.key().starts_with("log") ? std::optional(10.0) : std::nullopt;
}

std::vector<std::size_t> rows_to_fit(const NumberTable& table, std::size_t x, std::size_t y) {
  if (!table.find({"status"})) {
    std::vector<std::size_t> rows = rows_of_curve(table, x, y);
    // Where too few are left, the blanks are the cause.
    if (rows.size() < kFewestWavelengths) table.complete_numbers(y);
    return rows;
  }
  // In our own spectral.csv, a status accounts for each gap.
  std::vector<std::size_t> rows;
  table.complete_numbers(x);
  for (std::size_t row = 0; row < table.lines.size(); ++row) {
    if (!std::isnan(table.numbers(y)[row])) rows.push_back(row);
  }
  return rows;
}

// In rising order of wavelength.
std::vector<Point> read_points(const NumberTable& table, const std::string& wanted) {
  const std::size_t y = value_column(table, wanted);
  const std::size_t x = wavelength_column(table, y);
  const std::optional<double> log_base = log_base_of(table.columns[y]);
  const double unit_nm = nanometres_a_unit(table, x);
  std::vector<Point> points;
  for (const std::size_t row : rows_to_fit(table, x, y)) {
    const double value = table.columns[y].values[row];
    const Point point{unit_nm * table.columns[x].values[row],
                      log_base ? std::pow(*log_base, value) : value};
    if (point.wavelength_nm < kLeastNm || point.wavelength_nm > kMostNm) {
      table.refuse(row, fmt::format("{:g} is no wavelength from {} to {} nm. Name the column of "
                                    "wavelengths with its unit, as wavelength_nm or wavelength_um",
                                    point.wavelength_nm, kLeastNm, kMostNm));
    }
    if (!std::isfinite(point.value))
      table.refuse(row, "this value is too large for a logarithm of sensitivity");
    points.push_back(point);
  }
  std::ranges::stable_sort(points, {}, &Point::wavelength_nm);
  return points;
}

// Returns the largest value.
double check_curve(const std::string& name, const std::vector<Point>& points) {
  std::set<double> wavelengths_nm;
  for (const Point& point : points) wavelengths_nm.insert(point.wavelength_nm);
  if (wavelengths_nm.size() < kFewestWavelengths) {
    throw InputError(fmt::format(
        "{}: too few points: a pigment needs values at {} wavelengths, and there are {}", name,
        kFewestWavelengths, wavelengths_nm.size()));
  }
  const auto [least, most] = std::ranges::minmax(points, {}, &Point::value);
  if (most.value - least.value <= kFlatShare * std::abs(most.value)) {
    throw InputError(fmt::format("{}: the curve is flat, so it has no peak", name));
  }
  if (most.value <= -least.value) {
    throw InputError(
        fmt::format("{}: the sensitivities are largely negative. If they are logarithms, begin the "
                    "column's name with log, as in the header wavelength_nm,log_sensitivity",
                    name));
  }
  return most.value;
}

// The squares have other minima, as where the beta band is laid over the data's peak.
std::vector<double> best_on_grid(const std::vector<Point>& points, PigmentTemplate pigment) {
  constexpr int kSteps = 200;
  std::vector<double> best = {kShortestPeakNm / kScaleNm, 1};
  double most_explained = 0;
  for (int step = 0; step <= kSteps; ++step) {
    const double peak_nm =
        std::lerp(kShortestPeakNm, kLongestPeakNm, static_cast<double>(step) / kSteps);
    double products = 0;
    double squares = 0;
    for (const Point& point : points) {
      const double shape = pigment(peak_nm, point.wavelength_nm);
      products += shape * point.value;
      squares += shape * shape;
    }
    if (products <= 0 || squares == 0 || products * products / squares <= most_explained) continue;
    most_explained = products * products / squares;
    best = {peak_nm / kScaleNm, products / squares};
  }
  return best;
}

// Noise about a constant has no peak either.
bool beats_a_constant(const std::vector<Point>& points, const LeastSquares& fit) {
  Moments values;
  double steps = 0;
  for (std::size_t i = 0; i < points.size(); ++i) {
    values.add(points[i].value);
    if (i > 0) steps += std::pow(points[i].value - points[i - 1].value, 2);
  }
  // A curve that is smooth, or far from constant, is no noise even if the template misses it.
  const bool structured = steps < values.squares || *values.sd() > 0.3 * values.mean;
  return structured || fit.squares < values.squares;
}

std::optional<PigmentChoice> choose_model(const std::vector<Point>& points,
                                          const PigmentRequest& request) {
  std::vector<double> wavelengths_nm;
  std::vector<double> values;
  for (const Point& point : points) {
    wavelengths_nm.push_back(point.wavelength_nm);
    values.push_back(point.value);
  }
  return PigmentChoice::fit(PigmentSpectrum::of_table(wavelengths_nm, values), request.pigment,
                            request.only);
}

Misfit misfit_of(const std::vector<Point>& points, const std::vector<double>& residuals) {
  Misfit misfit;
  double worst = -1;
  for (std::size_t i = 0; i < points.size(); ++i) {
    misfit.rms += residuals[i] * residuals[i];
    if (std::abs(residuals[i]) <= worst) continue;
    worst = std::abs(residuals[i]);
    misfit.worst_nm = points[i].wavelength_nm;
  }
  misfit.rms = std::sqrt(misfit.rms / static_cast<double>(points.size()));
  return misfit;
}

// A misfit that changes from row to row is noise, and no fault of the pigment's.
std::optional<std::string> table_warning(const Misfit& of_template, const Misfit& of_chosen,
                                         const PigmentChoice& choice) {
  if (of_chosen.rms <= kOrdinaryMisfit || choice.chosen().curve.departure().rms > of_chosen.rms / 2)
    return misfit_warning(of_template, of_chosen, choice);
  return fmt::format(
      "the points scatter about the curve by {:.0f}% of its peak (rms), as noise does, and most at "
      "{:g} nm. The error allows for that, but the noise may hide a second pigment or a filter. "
      "Average more runs",
      100 * of_chosen.rms, of_chosen.worst_nm);
}

}  // namespace

FitResult fit_pigment_table(const NumberTable& table, const std::string& column,
                            const PigmentRequest& request) {
  const PigmentTemplate pigment = request.pigment;
  std::vector<Point> points = read_points(table, column);
  const double largest = check_curve(table.name, points);
  for (Point& point : points) point.value /= largest;
  const Residuals residuals = [&](std::span<const double> parameters, std::span<double> out) {
    for (std::size_t i = 0; i < points.size(); ++i) {
      out[i] = points[i].value -
               parameters[1] * pigment(kScaleNm * parameters[0], points[i].wavelength_nm);
    }
  };
  const std::optional<LeastSquares> fit =
      least_squares(residuals, points.size(), best_on_grid(points, pigment));
  if (fit && !beats_a_constant(points, *fit)) {
    throw InputError(
        fmt::format("{}: the curve is flat within its noise, so it has no peak", table.name));
  }
  if (!fit || !std::isfinite(fit->se(0))) {
    throw InputError(fmt::format("{}: these points do not determine a peak", table.name));
  }

  const std::optional<PigmentChoice> choice = choose_model(points, request);
  if (!choice) refuse_unfitted(request, table.name + ": these points");
  const PigmentCurve& curve = choice->chosen().curve;
  const bool alone = choice->chosen().model == &template_alone();
  const PeakInterval peak = alone ? choice->about(kScaleNm * fit->parameters[0]) : choice->peak();
  const double amplitude = alone ? fit->parameters[1] : curve.amplitude();
  const auto shape = [&](double nm) {
    return alone ? pigment(peak.lambda_max_nm, nm) : curve.shape_at(nm);
  };
  FitResult result;
  FitTable& rows = result.tables.emplace_back(
      FitTable{"residuals", {"wavelength_nm", "sensitivity", "fitted", "residual"}});
  std::vector<double> misses;
  misses.reserve(points.size());
  for (const auto [nm, value] : points) {
    const double miss = misses.emplace_back(value - amplitude * shape(nm));
    rows.rows.push_back({nm, largest * value, largest * (value - miss), largest * miss});
  }
  const Misfit of_chosen = misfit_of(points, misses);
  result.estimates = {
      {"lambda_max", "nm", peak.lambda_max_nm, peak.se_nm, peak.degrees_of_freedom},
      {"amplitude", "", largest * amplitude, largest * amplitude * curve.amplitude_relative_se(),
       curve.degrees_of_freedom()},
      {"rms_share_of_peak", "", of_chosen.rms},
      {"points", "", static_cast<double>(points.size())}};
  if (auto warning = table_warning(misfit_of(points, fit->residuals), of_chosen, *choice))
    result.warnings.push_back(std::move(*warning));
  result.tables.push_back(
      model_curve(shape, points.front().wavelength_nm, points.back().wavelength_nm));
  report_choice(*choice, result);
  if (!fit->converged) result.warnings.emplace_back("the search for the peak did not converge");
  warn_of_outlying_peak(result, points.front().wavelength_nm, points.back().wavelength_nm);
  return result;
}

}  // namespace photorig
