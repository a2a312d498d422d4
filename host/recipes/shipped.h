// The recipes that come with the program.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "protocols/text/source_text.h"

namespace photorig {

struct ShippedRecipe {
  std::string name;
  std::string summary;
  std::string text;  // goes into a request as an experiment's would
};

const std::vector<ShippedRecipe>& shipped_recipes();
std::optional<SourceText> shipped_recipe(std::string_view name);

// An experiment's or a recipe's file, or else the shipped recipe of that name. Throws InputError.
SourceText read_experiments_file(const std::filesystem::path& path);

}  // namespace photorig
