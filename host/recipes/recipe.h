// A recipe is a saved list of experiments. See docs/recipes.md.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "protocols/errors.h"
#include "protocols/text/source_text.h"

namespace photorig {

// The kind of the event that tells of a step which the rig cannot run.
inline constexpr std::string_view kLeftOutEvent = "left_out";

struct RecipeStep {
  SourceText source;  // an experiment by itself, as the session stores it
  // In the recipe: where the step begins, and where each line of `source` stands. A step that names
  // a file has no lines there.
  std::string place;
  std::vector<std::string> line_places;
  bool instead = false;      // it runs only if the one before was left out
  bool is_optional = false;  // it is left out if the rig refuses it, whatever the cause

  // An error about `source`, as one about the recipe's file.
  InputError in_recipe(const InputError& error) const;
  // The error's words without their place.
  std::string cause_of(const InputError& error) const;
};

struct Recipe {
  std::string name;
  std::vector<RecipeStep> steps;
};

// Whether it lists experiments, or is no more than the name of a shipped recipe.
bool is_recipe(const SourceText& source);
// Reads the files that it names too. The experiments' own keys are not checked. Throws InputError
// with file, line and cause.
Recipe parse_recipe(const SourceText& source);

}  // namespace photorig
