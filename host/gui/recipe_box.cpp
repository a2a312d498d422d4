#include "host/gui/recipe_box.h"

#include <QFileInfo>

#include "host/gui/widgets.h"
#include "host/recipes/shipped.h"

namespace photorig::gui {

RecipeBox::RecipeBox() {
  setObjectName("recipe");
  setFixedWidth(150);
  for (const ShippedRecipe& each : shipped_recipes()) {
    addItem(qs(each.name), qs(each.name));
    setItemData(count() - 1, qs(each.summary), Qt::ToolTipRole);
  }
  addItem("A file…");
  const QString last = remembered("recipe");
  const bool is_there = findData(last) >= 0 || QFileInfo(last).isFile();
  choose(!last.isEmpty() && is_there ? last : itemData(0).toString());
  connect(this, &QComboBox::activated, this, [this] {
    const auto take = [this](const QString& name_or_path) {
      choose(name_or_path);
      remember("recipe", name_or_path);
      on_choice();
    };
    if (currentData().isValid()) return take(currentData().toString());
    choose(chosen_);
    choose_file(this, "Choose a recipe", "Recipes (*.toml)", take);
  });
}

void RecipeBox::choose(const QString& name_or_path) {
  chosen_ = name_or_path;
  if (findData(chosen_) < 0) insertItem(count() - 1, QFileInfo(chosen_).fileName(), chosen_);
  setCurrentIndex(findData(chosen_));
}

call::ExperimentFile RecipeBox::recipe() const {
  const std::string name = chosen_.toStdString();
  const std::optional<SourceText> shipped = shipped_recipe(name);
  // The daemon finds what a file names from that file's whole path.
  return {name, shipped ? shipped->text : read_experiments_file(name).text};
}

}  // namespace photorig::gui
