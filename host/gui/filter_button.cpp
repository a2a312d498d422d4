#include "host/gui/filter_button.h"

#include <QActionGroup>
#include <QMenu>
#include <memory>

namespace photorig::gui {

QPushButton* filter_button(const std::function<void(const DisplayFilters&)>& on_choice) {
  QPushButton* made = button("Filter ▾", "scope filter", nullptr, "For the display alone");
  auto* menu = new QMenu(made);
  made->setMenu(menu);
  const auto chosen = std::make_shared<DisplayFilters>();
  const auto offer = [&](const QString& name, double DisplayFilters::* filter,
                         std::initializer_list<double> corners_hz) {
    auto* group = new QActionGroup(menu);
    group->setExclusionPolicy(QActionGroup::ExclusionPolicy::ExclusiveOptional);
    for (const double hz : corners_hz) {
      QAction* action = group->addAction(menu->addAction(QString("%1 %2 Hz").arg(name).arg(hz)));
      action->setCheckable(true);
      QObject::connect(action, &QAction::triggered, menu, [=](bool checked) {
        (*chosen).*filter = checked ? hz : 0;
        on_choice(*chosen);
      });
    }
    menu->addSeparator();
  };
  offer("Low-pass", &DisplayFilters::low_pass_hz, {3000, 1000, 300, 100, 30});
  offer("High-pass", &DisplayFilters::high_pass_hz, {0.1, 1, 10});
  offer("Notch", &DisplayFilters::notch_hz, {50, 60});
  menu->addAction("All off", menu, [=] {
    for (QAction* action : menu->actions()) action->setChecked(false);
    on_choice(*chosen = DisplayFilters());
  });
  return made;
}

}  // namespace photorig::gui
