#include "host/engine/planner.h"

#include <fmt/format.h>

#include "host/engine/playable.h"
#include "host/recipes/completion.h"
#include "host/recipes/recipe.h"

namespace photorig {
namespace {

constexpr std::size_t kMostJobs = 10000;
// Their plans are all made before the answer.
constexpr std::size_t kMostJobsOfRecipes = 200;

class JobMaker {
 public:
  JobMaker(const Planner& planner, std::size_t first_number)
      : planner_(planner), first_number_(first_number) {}

  void add(SourceText source) {
    if (is_recipe(source)) return add_recipe(parse_recipe(source));
    check_room();
    add_job(parse(std::move(source)));
  }

  PlannedJobs finish() {
    if (!made_.jobs.empty()) return std::move(made_);
    if (made_.left_out.empty()) throw InputError("there is no experiment to run");
    throw InputError(fmt::format("nothing is left to run on this rig:\n  {}",
                                 fmt::join(made_.left_out, "\n  ")));
  }

 private:
  void check_room() const {
    if (first_number_ + made_.jobs.size() <= kMostJobs) return;
    throw InputError(fmt::format("a session may have at most {} experiments", kMostJobs));
  }

  Experiment parse(SourceText source) const {
    if (planner_.criterion) source = with_criterion(std::move(source), *planner_.criterion);
    return parse_experiment(std::move(source));
  }

  void add_job(Experiment experiment) {
    Apparatus apparatus = apparatus_for(experiment, planner_.rig, planner_.board);
    std::unique_ptr<Plan> plan = experiment.method->plan(experiment.settings, apparatus);
    check_playable(experiment, apparatus, plan->streams(), plan.get());
    AnalysisSetup setup{static_cast<int>(first_number_ + made_.jobs.size()), std::move(experiment),
                        std::move(apparatus), plan->conditions()};
    made_.jobs.push_back(std::make_unique<Job>(std::move(setup), std::move(plan)));
  }

  // Returns why not, if the step is left out.
  std::string add_step(const RecipeStep& step, Experiment experiment) {
    const Method& method = *experiment.method;
    const std::string part = method.lacks != nullptr ? method.lacks(planner_.rig) : "";
    if (!part.empty()) return fmt::format("it needs {}", part);
    try {
      add_job(std::move(experiment));
    } catch (const InputError& error) {
      if (!step.is_optional) throw;
      return step.cause_of(error);
    }
    return {};
  }

  void add_recipe(const Recipe& recipe) {
    if (made_.jobs.size() + recipe.steps.size() > kMostJobsOfRecipes) {
      throw InputError(fmt::format("with its recipes, one request may have at most {} experiments",
                                   kMostJobsOfRecipes));
    }
    bool has_run = false;  // the last step that stands in for none, or one of its alternatives
    for (const RecipeStep& step : recipe.steps) {
      check_room();
      try {
        // An alternative's keys are checked on every rig, lest a slip show only on the day.
        Experiment experiment = parse(with_wavelengths(step.source, planner_.rig.selector));
        if (step.instead && has_run) continue;
        const std::string protocol = experiment.method->protocol;
        const std::string why_not = add_step(step, std::move(experiment));
        has_run = why_not.empty();
        if (!has_run) {
          made_.left_out.push_back(fmt::format("{} of {}: {}", protocol, recipe.name, why_not));
        } else if (step.instead) {
          made_.left_out.back() += fmt::format(". In its place runs {}", protocol);
        }
      } catch (const InputError& error) {
        throw step.in_recipe(error);
      }
    }
  }

  const Planner& planner_;
  std::size_t first_number_;
  PlannedJobs made_;
};

}  // namespace

PlannedJobs Planner::make_jobs(const std::vector<SourceText>& experiments,
                               std::size_t first_number) const {
  JobMaker maker(*this, first_number);
  for (const SourceText& sent : experiments) maker.add(decode_text(sent.name, sent.text));
  return maker.finish();
}

}  // namespace photorig
