// The pigment's peak from as few ramps as will do. The analysis chooses each next wavelength.
#include <algorithm>
#include <set>

#include "host/methods/find_peak/find_peak_analysis.h"
#include "host/methods/models/models.h"
#include "host/methods/shared/scanning/scan_analysis.h"
#include "host/methods/shared/scanning/scan_plan.h"

namespace photorig {
namespace {

// Two fix the peak and the cell's overall sensitivity, and two more test the template.
constexpr int kFewestWavelengths = 4;
// A cell is most likely to answer here: pigments absorb on the short side of their peak, and
// ultraviolet receptors still do.
constexpr double kOpeningNm = 400;

class GuidedItinerary final : public Itinerary {
 public:
  explicit GuidedItinerary(const Settings& settings)
      : wavelength_nm_(std::ranges::min(settings.numbers("wavelengths_nm"), {},
                                        [](double nm) { return std::abs(nm - kOpeningNm); })),
        left_(settings.integer("max_ramps")) {}

  std::optional<double> wavelength_nm() const override {
    return left_ > 0 ? std::optional(wavelength_nm_) : std::nullopt;
  }

  void advance(const Outcome& outcome) override {
    left_ = outcome.precise_enough ? 0 : left_ - 1;
    wavelength_nm_ = outcome.next_wavelength_nm.value_or(wavelength_nm_);
  }

  double visits_left() const override { return static_cast<double>(left_); }

 private:
  double wavelength_nm_;
  std::int64_t left_;
};

void check(const Settings& settings) {
  check_constant_response(settings);
  const std::vector<double> listed = settings.numbers("wavelengths_nm");
  if (std::set(listed.begin(), listed.end()).size() < kFewestWavelengths) {
    settings.refuse({"wavelengths_nm"},
                    "wavelengths_nm must offer at least 4 different wavelengths to choose from");
  }
}

}  // namespace

namespace display {
Presentation present_find_peak();
}

Method find_peak_method() {
  return {"find-peak",
          "Finds the pigment's peak, choosing each wavelength from the readings so far",
          constant_response_fields(
              {Field::numbers("wavelengths_nm", 200, 1100, "Those to choose from").required(),
               Field::number("target_se_nm", 0.01, 100, "Stops at this standard error of the peak")
                   .otherwise(1),
               Field::integer("max_ramps", kFewestWavelengths, 1000, "Stops here at the latest")
                   .otherwise(8)}),
          check,
          [](const Settings& settings, const Apparatus& apparatus) {
            return constant_response_plan(settings, apparatus,
                                          std::make_unique<GuidedItinerary>(settings));
          },
          make_find_peak_analysis,
          could_play_scan,
          {pigment_fit},
          display::present_find_peak,
          scan_lacks};
}

}  // namespace photorig
