// A column's header, and the unit in it.
#include "host/import/units.h"

#include <cmath>

#include "host/import/heading.h"
#include "host/import/spectrum_unit.h"
#include "tests/fuzz/target.h"

namespace photorig::fuzz {
namespace {

bool run(std::string_view header) {
  bool has_unit = false;
  for (const Sought sought : {Sought::kTime, Sought::kLength, Sought::kResponse, Sought::kLight}) {
    const Heading heading(header, sought);
    insist(header.find(heading.written_unit) != header.npos, "a unit stands in its header");
    if (!heading.unit) continue;
    has_unit = true;
    insist(heading.unit->in(*heading.unit) == 1.0, "a unit is one of itself");
  }
  unit_in_name(header);
  const SpectrumUnit light = spectrum_unit_in(header);
  if (light.size) {
    insist(std::isnormal(*light.size) && *light.size > 0, "a unit's size is a positive number");
    insist(light.quantity == Quantity::kEnergy || light.quantity == Quantity::kQuanta,
           "only energy and quanta are absolute");
  }
  return has_unit;
}

Texts seeds() {
  return {"Time..ms.",
          "U/mV",
          "Trial 2 (µV).1",
          "Flux (×10¹² photons µm⁻² s⁻¹ nm⁻¹)",
          "log10_umol_per_m2_s_5nm",
          "Le [W/(sr*sqm*nm)]",
          "$\\mu$W cm$^{-2}$",
          "Irradiance[?Watt/cm?]",
          "мкВт/см²/нм"};
}

Texts words() {
  return {"photons", "per", "log", "10^", "1e-3", "square", "micro", "⁻", "²", "Μ", "ｍ"};
}

const bool kAdded =
    add_target({.name = "units", .run = run, .seeds = seeds, .words = words, .most_bytes = 512});

}  // namespace
}  // namespace photorig::fuzz
