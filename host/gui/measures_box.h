// The measures of an experiment's averages, beside them.
#pragma once

#include <QTableWidget>

#include "host/results/measures_text.h"

namespace photorig::gui {

// It hides itself while it has none. Ctrl+C copies all of it.
class MeasuresBox final : public QTableWidget {
 public:
  MeasuresBox();

  void show_measures(const display::MeasuresText& measures);
  // For the conditions and the first three measures; 0 while it is empty.
  int wanted_width() const;

 protected:
  void keyPressEvent(QKeyEvent* event) override;

 private:
  std::vector<std::vector<std::string>> lines_;  // the header first
};

}  // namespace photorig::gui
