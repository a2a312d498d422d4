#include "host/recipes/shipped.h"

#include <fmt/format.h>

#include "protocols/errors.h"
#include "protocols/settings/document.h"
#include "protocols/settings/settings_file.h"
#include "shipped_texts.h"

namespace photorig {

const std::vector<ShippedRecipe>& shipped_recipes() {
  static const std::vector<ShippedRecipe> all = [] {
    std::vector<ShippedRecipe> recipes;
    for (const char* text : kShippedRecipeTexts) {
      const Document document = parse_document({"a shipped recipe", text});
      recipes.push_back({document.text("name"), document.text("summary"), text});
    }
    return recipes;
  }();
  return all;
}

std::optional<SourceText> shipped_recipe(std::string_view name) {
  for (const ShippedRecipe& recipe : shipped_recipes()) {
    if (recipe.name == name) return SourceText{recipe.name, recipe.text};
  }
  return std::nullopt;
}

SourceText read_experiments_file(const std::filesystem::path& path) {
  std::error_code unreadable;
  if (is_regular_file(path, unreadable)) return read_settings_file(path);
  if (std::optional<SourceText> recipe = shipped_recipe(path.string())) return *recipe;
  if (path.has_extension() || path.has_parent_path() || exists(path, unreadable)) {
    return read_settings_file(path);
  }
  std::string names;
  for (const ShippedRecipe& recipe : shipped_recipes()) {
    names += (names.empty() ? "" : ", ") + recipe.name;
  }
  throw InputError(
      fmt::format("{}: there is no such file, nor such a recipe. photorig comes with {}",
                  path.string(), names));
}

}  // namespace photorig
