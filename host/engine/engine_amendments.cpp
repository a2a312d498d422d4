// What clients may change in the open session, of what has been recorded already.
#include <fmt/format.h>

#include "host/engine/engine.h"
#include "host/methods/chosen_fits.h"
#include "protocols/errors.h"

namespace photorig {

Task<> Engine::rename_cell(const std::string& cell, const std::string& name) {
  Run& run = sessions_.open_run();
  const int number = run.cells.number_of(cell);
  for (const int each : run.cells.rename(number, name)) {
    if (each == 1) {
      run.about.cell = name;
      run.recorder->add([about = run.about](SessionWriter& file) { file.describe(about); });
    }
    sessions_.tell(&run, event_of(EventKind::kCellRenamed, run.cells.name(each), each));
  }
  return run.recorder->sync();
}

Task<> Engine::keep_fit(const FitChoice& choice, bool keep) {
  Run& run = sessions_.open_run();
  if (choice.experiment > std::ssize(run.jobs)) {
    throw InputError(fmt::format("there is no experiment {}", choice.experiment));
  }
  const AnalysisSetup& setup = *asked_job(&run, choice.experiment).setup;
  const FitChoice checked =
      checked_choice(choice, setup.experiment.method->protocol, setup.apparatus.channels);
  sessions_.tell(&run, fit_event(checked, keep));
  return run.recorder->sync();
}

}  // namespace photorig
