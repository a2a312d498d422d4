// All that the program knows of a method, as one record. Each is made in its own folder, and named
// in list.def. Whoever needs methods walks the list, and names none.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "protocols/settings/settings.h"
#include "protocols/stimulus/plan.h"

namespace photorig {

class Analysis;
struct AnalysisSetup;
struct FitKind;
struct Presentation;
struct Sweep;

struct Method {
  std::string protocol;
  std::string summary;
  Fields fields;
  // What can be checked without a rig, and without reading a file. Both throw InputError.
  void (*check)(const Settings&) = nullptr;
  std::unique_ptr<Plan> (*plan)(const Settings&, const Apparatus&) = nullptr;
  // Of one electrode.
  std::unique_ptr<Analysis> (*analysis)(AnalysisSetup) = nullptr;
  // Whether a stored sweep is one that the plan could have played, as the analysis takes it to be.
  bool (*could_play)(const Sweep&, const AnalysisSetup&) = nullptr;
  // Those that can use its results.
  std::vector<FitKind (*)()> fits;
  // Its tables, figures and example.
  Presentation (*present)() = nullptr;
  // The part that it needs and this rig has not, as in "a polariser, [axes.polariser]". Empty if
  // the rig has all. A recipe then leaves the experiment out, and anything else refuses it.
  std::string (*lacks)(const Rig&) = nullptr;
  // Whether its analysis takes or leaves facts about the cell.
  bool shares_facts = false;
};

const std::vector<Method>& methods();

struct Experiment {
  SourceText source;
  const Method* method = nullptr;
  Settings settings;
};

// Throws InputError with file, line and cause. `defaults` stand in for those of the method's
// fields.
Experiment parse_experiment(SourceText source, const SettingValues& defaults = {});

// The kinds of fit that the key `fit` names.
std::vector<std::string> fits_of(const Settings& settings);

// The rig at the experiment's sample rate, with its LED as the light. Throws InputError if the
// board cannot sample at that rate, or the rig has no such LED.
Apparatus apparatus_for(const Experiment& experiment, const Rig& rig, const BoardInfo& board);
// Makes the LED that the key `led` names the apparatus's light.
void choose_light(const Settings& settings, Apparatus& apparatus);

}  // namespace photorig
