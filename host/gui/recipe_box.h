// The recipe that one key runs: a shipped one, or the user's file.
#pragma once

#include "host/gui/choices.h"
#include "host/gui/daemon_link.h"

namespace photorig::gui {

class RecipeBox final : public Choices {
 public:
  RecipeBox();

  // A file is read anew each time. Throws InputError.
  call::ExperimentFile recipe() const;

  std::function<void()> on_choice;

 private:
  void choose(const QString& name_or_path);

  QString chosen_;
};

}  // namespace photorig::gui
