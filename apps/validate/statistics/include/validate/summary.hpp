#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "validate/validation.hpp"

/// A validation in words and figures. The terminal and the report share its plain text.
namespace spinlens::validate {

/// "pass", "inconclusive" or "fail".
std::string_view verdict_name(Verdict verdict);

/// "PASS: the spectra agree with the theory.", over all the campaigns. It also says where the
/// buffer loses over 1% of BB, whether the noise hides lensing, which stored products were not
/// tested, and how many realizations are damaged.
std::string headline(const Validation& validation);
std::string headline(const CampaignResult& result);

/// The products that were asked for, and that no comparison has read.
std::vector<std::string> untested_products(const CampaignResult& result);

/// The loss of BB again, with its remedy, for the campaign that loses most. Absent if none does.
std::optional<std::string> buffer_warning(const Validation& validation);

/// The campaign's name, realizations and band limit.
std::string subject(const CampaignResult& result);

/// The theory, the tolerance and the false-alarm rate.
std::string terms(const Validation& validation);

using TableRow = std::vector<std::string>;
/// The heading, whose cells may have two lines, then a row for each comparison.
std::vector<TableRow> summary_table(const CampaignResult& result);

/// The outliers, the repeats and any scatter that is too wide, with their figures.
std::vector<std::string> screening_remarks(const CampaignResult& result);

/// The sensitivity, the buffer's cost, what was left out, and the notes.
std::vector<std::string> remarks(const CampaignResult& result);

/// What `spinlens validate` prints.
std::string to_text(const Validation& validation);
/// What `spinlens validate --json` prints.
std::string to_json(const Validation& validation);
/// The bytes of the HDF5 file of `--export`.
std::string to_hdf5(const Validation& validation, const Execution& execution);
/// Whether this is such a file.
bool is_export(const std::filesystem::path& path);

/// "lensed_TT", for the name of a file or a group.
std::string identifier(const Hypothesis& hypothesis);

}  // namespace spinlens::validate
