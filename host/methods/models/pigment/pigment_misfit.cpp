#include "host/methods/models/pigment/pigment_misfit.h"

#include <fmt/format.h>

#include <algorithm>

namespace photorig {

std::optional<std::string> misfit_warning(const Misfit& of_template, const Misfit& of_chosen,
                                          const PigmentChoice& choice) {
  const PigmentModel& chosen = *choice.chosen().model;
  const bool explained = of_chosen.rms <= kOrdinaryMisfit;
  if (explained && (of_template.rms <= kOrdinaryMisfit ||
                    (chosen.is_one_pigment && choice.chosen().curve.is_close())))
    return std::nullopt;
  const PigmentModel& likeliest =
      *std::ranges::max_element(choice.candidates(), {}, &PigmentChoice::Candidate::probability)
           ->model;
  std::string advice =
      "Look for a wrong calibration, or a second, sensitising or screening pigment";
  if (explained) {
    advice = fmt::format("The peak is that of the closest model, with {}", chosen.cause);
  } else if (&likeliest != &template_alone()) {
    advice += fmt::format(". Of the models, that with {} comes closest", likeliest.cause);
  }
  return fmt::format(
      "one pigment does not explain this curve: the template misses it by {:.0f}% of its peak "
      "(rms), and most at {:g} nm. {}",
      100 * of_template.rms, of_template.worst_nm, advice);
}

std::optional<std::string> misfit_warning(const PigmentChoice& choice) {
  return misfit_warning(choice.candidates().front().curve.departure(),
                        choice.chosen().curve.departure(), choice);
}

}  // namespace photorig
