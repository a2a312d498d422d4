#include "host/recipes/recipe_fields.h"

namespace photorig {

Fields recipe_fields() {
  return {Field::text("name", "What the recipe is called, if not as its file"),
          Field::text("summary", "What it is for, in one line")};
}

Fields recipe_step_fields() {
  return {
      Field::flag("instead", false, "The step runs only if the one before it was left out"),
      Field::flag("optional", false, "It is left out if the rig refuses it, whatever the cause")};
}

}  // namespace photorig
