#include "host/methods/shared/scanning/itinerary.h"

#include <cmath>

namespace photorig {
namespace {

class ListedItinerary final : public Itinerary {
 public:
  explicit ListedItinerary(const Settings& settings)
      : wavelengths_nm_(settings.numbers("wavelengths_nm")),
        reference_nm_(settings.optional_number("reference_nm")),
        reference_every_(settings.integer("reference_every")),
        visits_(settings.integer("repeats") * std::ssize(wavelengths_nm_)),
        at_reference_(reference_nm_.has_value()) {}

  std::optional<double> wavelength_nm() const override {
    if (at_reference_) return reference_nm_;
    if (visit_ == visits_) return std::nullopt;
    return wavelengths_nm_[static_cast<std::size_t>(visit_) % wavelengths_nm_.size()];
  }

  void advance(const Outcome& /*outcome*/) override {
    if (std::exchange(at_reference_, false)) return;
    ++visit_;
    at_reference_ = reference_nm_ && (visit_ % reference_every_ == 0 || visit_ == visits_);
  }

  double visits_left() const override {
    const auto listed = static_cast<double>(visits_ - visit_);
    if (!reference_nm_) return listed;
    return listed + std::ceil(listed / static_cast<double>(reference_every_)) +
           (at_reference_ ? 1 : 0);
  }

 private:
  std::vector<double> wavelengths_nm_;
  std::optional<double> reference_nm_;
  std::int64_t reference_every_;
  std::int64_t visits_;
  std::int64_t visit_ = 0;  // not counting those to the reference
  bool at_reference_;
};

}  // namespace

std::unique_ptr<Itinerary> listed_itinerary(const Settings& settings) {
  return std::make_unique<ListedItinerary>(settings);
}

Fields listed_itinerary_fields() {
  return {Field::numbers("wavelengths_nm", 200, 1100, "Visited in this order").required(),
          Field::integer("repeats", 1, 1e6, "Runs through all wavelengths").otherwise(1),
          Field::number("reference_nm", 200, 1100, "Visited again and again, to correct for drift"),
          Field::integer("reference_every", 1, 1e6, "Wavelengths between visits to the reference")
              .otherwise(4)};
}

}  // namespace photorig
