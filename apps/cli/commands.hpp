#pragma once

#include "command.hpp"

namespace spinlens::cli {

/// Each is defined in the file of its name, but `check` lies beside `run`.
Command run_command();
Command check_command();
Command init_command();
Command status_command();
Command validate_command();
Command spectra_command();
Command plot_command();
Command bench_command();

}  // namespace spinlens::cli
