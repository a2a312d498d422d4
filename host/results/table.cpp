#include "host/results/table.h"

namespace photorig {

const TableSpec kAveragesTable = {
    "averages", {"experiment", "condition", "channel", "time_s", "mean", "sd", "sem", "n", "unit"}};

const TableSpec kConditionsTable = {"conditions",
                                    {"experiment",
                                     "condition",
                                     "protocol",
                                     "mean_level",
                                     "amplitude",
                                     "width_ms",
                                     "before_ms",
                                     "modulation",
                                     "frequency_hz",
                                     "wavelength_nm",
                                     "ramp_ms",
                                     "flash_ms",
                                     "mean_photons_per_cm2_s",
                                     "amplitude_photons_per_cm2_s",
                                     "blank_of",
                                     "scan_stage",
                                     "current_na",
                                     "polariser_deg",
                                     "angle_deg",
                                     "pulses",
                                     "delay_ms",
                                     "probe_amplitude"}};

const TableSpec kBodeTable = {
    "bode",
    {"experiment", "method", "mean_level", "frequency_hz", "gain", "gain_se", "phase_deg",
     "phase_se_deg", "condition", "n", "unit", "reference", "monitor_gain", "monitor_phase_deg",
     "modulation", "mean_photons_per_cm2_s", "coherence"}};

const TableSpec kSpectralTable = {"spectral",
                                  {"experiment", "criterion", "wavelength_nm", "log_sensitivity",
                                   "sd", "n", "status", "log_bound"}};

const TableSpec kSpectralReadingsTable = {
    "spectral_readings",
    {"experiment", "sweep", "repeat", "criterion", "wavelength_nm", "density", "k", "sensitivity",
     "log_sensitivity", "status", "source", "log_bound", "lag_ms", "photons_per_cm2_s", "time_s",
     "drift_log"}};

const TableSpec kIntensitySeriesTable = {"intensity_series",
                                         {"experiment", "sweep", "wavelength_nm", "log_quanta",
                                          "response", "fitted_log_quanta", "unit"}};

const TableSpec kPeakSearchTable = {"peak_search",
                                    {"experiment", "sweep", "ramps", "wavelength_nm",
                                     "lambda_max_nm", "lambda_max_se_nm", "state"}};

}  // namespace photorig
