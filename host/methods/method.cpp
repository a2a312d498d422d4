#include "host/methods/method.h"

#include <fmt/format.h>

#include <algorithm>
#include <sstream>

#include "host/methods/fit.h"
#include "protocols/errors.h"
#include "protocols/settings/recorded.h"

namespace photorig {

#define METHOD(name) Method name##_method();
#include "host/methods/list.def"
#undef METHOD

namespace {

std::vector<Method> make_methods() {
  std::vector<Method> all = {
#define METHOD(name) name##_method(),
#include "host/methods/list.def"
#undef METHOD
  };
  for (Method& method : all) {
    method.fields.insert(
        method.fields.end(),
        {Field::text("fit", "Fits to run when the experiment ends, by their names"),
         Field::choice("protocol", {method.protocol}, method.summary),
         Field::number("sample_rate_hz", 20, 50000, "Samples a second, if not the rig's"),
         Field::text("led", "The LED that gives the stimulus, if not the rig's first"),
         Field::number("backgrounds.*", 0, 1, "The steady level of another LED, by its name"),
         Field::number("polariser_deg", -360, 360, "Where the polariser stands"),
         Field::number("angle_deg", -180, 180, "Where the goniometer stands")});
  }
  return all;
}

const Method& method_of(const Document& document) {
  std::vector<std::string> protocols;
  Fields all;
  for (const Method& method : methods()) {
    if (method.protocol == document.text("protocol")) return method;
    protocols.push_back(method.protocol);
    for (Field field : method.fields) {
      field.is_required = false;
      all.push_back(std::move(field));
    }
  }
  // No method fits, so checking the file refuses it: for a wrong protocol, a misspelt key, or none.
  const Field protocol = Field::choice("protocol", protocols,
                                       fmt::format("It is one of {}", fmt::join(protocols, ", ")))
                             .required();
  all.insert(all.begin(), protocol);
  const Settings checked(
      document.has("protocol") ? Document(document).extract("protocol") : document, all);
  checked.refuse({"protocol"}, "unknown protocol");
}

}  // namespace

const std::vector<Method>& methods() {
  static const std::vector<Method> all = make_methods();
  return all;
}

std::vector<std::string> fits_of(const Settings& settings) {
  std::vector<std::string> known(fit_kinds().size());
  std::ranges::transform(fit_kinds(), known.begin(), &FitKind::name);
  std::string names = settings.text("fit");
  std::ranges::replace(names, ',', ' ');
  std::istringstream words(names);
  std::vector<std::string> kinds;
  for (std::string kind; words >> kind;) {
    if (std::ranges::count(known, kind) == 0) {
      settings.refuse({"fit"}, fmt::format("fit cannot name \"{}\". The kinds are {}", kind,
                                           fmt::join(known, ", ")));
    }
    if (std::ranges::count(kinds, kind) == 0) kinds.push_back(kind);
  }
  return kinds;
}

Experiment parse_experiment(SourceText source, const SettingValues& defaults) {
  Document document = parse_document(source);
  const Method& method = method_of(document);
  Experiment experiment{std::move(source), &method, Settings(std::move(document), method.fields)};
  experiment.settings.fall_back_on(
      checked_against(method.fields, defaults, "the stored settings of " + experiment.source.name));
  method.check(experiment.settings);
  fits_of(experiment.settings);
  return experiment;
}

Apparatus apparatus_for(const Experiment& experiment, const Rig& rig, const BoardInfo& board) {
  if (const auto lacks = experiment.method->lacks; lacks != nullptr && !lacks(rig).empty()) {
    experiment.settings.refuse({"protocol"},
                               fmt::format("{} needs {}, which this rig does not have",
                                           experiment.method->protocol, lacks(rig)));
  }
  const double rate_hz =
      experiment.settings.optional_number("sample_rate_hz").value_or(rig.sample_rate_hz);
  if (rate_hz < board.min_rate_hz || rate_hz > board.max_rate_hz) {
    experiment.settings.refuse(
        {"sample_rate_hz"},
        fmt::format("sample_rate_hz is {}, but the {} board samples at {} to {} Hz", rate_hz,
                    board.name, board.min_rate_hz, board.max_rate_hz));
  }
  Apparatus apparatus(rig, board, rate_hz);
  choose_light(experiment.settings, apparatus);
  return apparatus;
}

void choose_light(const Settings& settings, Apparatus& apparatus) {
  if (!settings.has("led")) return;
  try {
    apparatus.rig.light = apparatus.rig.light_named(settings.text("led"));
  } catch (const InputError& error) {
    settings.refuse({"led"}, fmt::format("led: {}", error.what()));
  }
}

}  // namespace photorig
