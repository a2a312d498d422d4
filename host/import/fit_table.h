// Imported tables and sweeps in the form that the fits read: named columns, in nA or mV.
#pragma once

#include "host/import/chosen_sweeps.h"
#include "host/import/fit_layout.h"
#include "protocols/text/labelled_table.h"

namespace photorig {

// Names the columns of a table without a header, brings times and responses to the fit's units, and
// leaves out what is no sweep. Throws InputError.
void prepare_for_fit(LabelledTable& read, const FitLayout& layout);

// Both throw InputError.
// time_s and one column a sweep.
NumberTable table_of_sweeps(const ChosenSweeps& sweeps);
// time_s and response.
NumberTable table_of_mean(const ChosenSweeps& sweeps);

}  // namespace photorig
