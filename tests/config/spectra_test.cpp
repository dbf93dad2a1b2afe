#include "config/spectra.hpp"

#include "fixtures.hpp"

namespace spinlens::config {
namespace {

const Spectra& planck() { return planck2018_spectra(); }

// The columns that `order` names agree with `truth`, and the others are zero.
void check_values(const Spectra& got, const Spectra& truth, std::string_view order, int last) {
  REQUIRE(got.lmax() == last);
  for (std::size_t at = 0; at < kCambOrder.size(); at += 3) {
    const std::string_view name = kCambOrder.substr(at, 2);
    for (const int l : {2, last / 2 + 1, last}) {
      const bool is_present = order.find(name) != std::string_view::npos;
      const double expected = is_present ? tabulated(truth, name, l, Scaling::raw) : 0;
      INFO(std::string(name), " at l = ", l);
      CHECK(std::abs(tabulated(got, name, l, Scaling::raw) - expected) <=
            1e-11 * std::abs(expected));
    }
  }
}

void check_table_refused(const std::string& text, std::string_view message,
                         SpectrumFormat format = SpectrumFormat::automatic) {
  check_mentions(refusal([&] { parse_spectra(text, "cls.dat", format); }), message);
}

Spectra in_unit(Spectra c, double microkelvin) {
  for (auto* spectrum : {&c.tt, &c.ee, &c.bb, &c.te, &c.tt, &c.ee, &c.bb, &c.te, &c.tp, &c.ep}) {
    for (double& value : *spectrum) value /= microkelvin;
  }
  return c;
}

struct TableStyle {
  SpectrumFormat format;
  std::string_view order;
  Scaling scaling;
};

TEST_CASE("every format is detected, with and without a header, in long and short tables") {
  for (const TableStyle& style : std::vector<TableStyle>{
           {SpectrumFormat::camb_lenspotential, kCambOrder, Scaling::camb},
           {SpectrumFormat::camb_scalar, "TT EE TE PP TP", Scaling::camb_scalar},
           {SpectrumFormat::camb_scalar, "TT EE TE", Scaling::camb_scalar},
           {SpectrumFormat::camb_lensed, "TT EE BB TE", Scaling::camb},
           {SpectrumFormat::class_, "TT EE TE BB PP TP EP", Scaling::class_style},
           {SpectrumFormat::class_, "TT EE TE BB", Scaling::class_style},
           {SpectrumFormat::planck, "TT TE EE BB PP", Scaling::camb},
           {SpectrumFormat::raw, kCambOrder, Scaling::raw}}) {
    for (const int last : {10, 60, 700}) {
      const std::string rows = rows_of(planck(), style.order, style.scaling, last);
      for (const std::string& text : {rows, fmt::format("# ell {}\n{}", style.order, rows)}) {
        INFO(text.substr(0, 200));
        const SpectraTable table = parse_spectra(text, "cls.dat");
        CHECK(table.format == style.format);
        CHECK_FALSE(table.lensed);
        check_values(table.cl, planck(), style.order, last);
        check_values(parse_spectra(text, "", style.format).cl, planck(), style.order, last);
      }
    }
  }
}

TEST_CASE("tensor tables are detected at any r") {
  for (const double r : {1e-5, 1e-2, 1.0}) {
    const Spectra tensors = in_unit(planck2018_tensor_spectra(), 1 / std::sqrt(r));
    for (const TableStyle& style :
         std::vector<TableStyle>{{{}, "TT EE BB TE", Scaling::camb},
                                 {{}, "TT EE TE BB", Scaling::class_style},
                                 {{}, "TT EE BB TE", Scaling::raw}}) {
      const auto table = parse_spectra(rows_of(tensors, style.order, style.scaling, 600), "");
      check_values(table.cl, tensors, style.order, 600);
      CHECK_FALSE(table.lensed);
    }
  }
}

TEST_CASE("tables in K, in mK or without dimension are told apart") {
  for (const double unit : {1e3, 1e6, 2.7255e6}) {
    for (const Scaling scaling : {Scaling::camb, Scaling::raw}) {
      const std::string rows = rows_of(in_unit(planck(), unit), kCambOrder, scaling, 300);
      const std::string text = fmt::format("# l {}\n{}", kCambOrder, rows);
      check_values(parse_spectra(text, "").cl, planck(), kCambOrder, 300);
    }
  }
}

TEST_CASE("columns are found by their names, in any order, case or dress") {
  const std::string_view order = "EP TE PP TT BB TP EE";
  const std::string rows = rows_of(planck(), order, Scaling::camb, 40);
  for (const char* header :
       {"l pe te pp tt bb pt ee", "# 1:l 2:dE 3:TE 4:dd 5:TT 6:BB 7:dT 8:EE",
        "#L ExP TxE PxP TxT BxB TxP ExE", "# ell, Ephi, ET, phiphi, TT, BB, Tphi, EE",
        "ell D_l^{EP} D_l^{TE} [muK^2] Dl_PP DlTT (uK^2) D_ell(BB) TP_dl EE",
        "# EP TE PP TT BB TP EE", "# Columns: l EP TE PP TT BB TP EE",
        "# l EP TE PP TT BB TP EE  NB: from my run",
        "l EP TE PP TT BB TP EE\n- uK uK2 - a b c d"}) {
    INFO(header);
    check_values(parse_spectra(fmt::format("{}\n{}", header, rows), "").cl, planck(), order, 40);
  }
}

TEST_CASE("a table reads the same however it was saved") {
  const std::string clean = "l TT EE BB TE\n" + rows_of(planck(), "TT EE BB TE", Scaling::camb, 40);
  const std::string commas = replaced(clean, " ", ",");
  for (const std::string& text : {
           "\xef\xbb\xbf" + replaced(clean, "\n", "\r\n"),
           replaced(clean, " ", "\t"),
           replaced(clean, " ", ", "),
           replaced(replaced(clean, " ", ";"), ".", ","),
           replaced(replaced(clean, " ", "\t"), ".", ","),
           replaced(commas, "\n", ",\n,,,,,\n\n"),
           replaced(replaced(commas, ",", "\",\""), "\n", "\"\n\"").insert(0, 1, '"'),
           std::string("2018 best fit, to l = 40\n\n").append(clean),
           replaced(replaced(clean, "e+", "D+"), "e-", "-0"),
           replaced(clean, "\n2 ", "\n0.2E+01 "),
           replaced(clean, "\n", " remark\n"),
           clean.substr(0, clean.size() - 1),
       }) {
    INFO(text.substr(0, 200));
    check_values(parse_spectra(text, "").cl, planck(), "TT EE BB TE", 40);
  }
}

TEST_CASE("what spectra print reads back bit for bit, even if it resembles no CMB") {
  Spectra white;
  white.resize(50);
  white.tt.assign(51, 100);
  for (const Spectra& cl : {planck(), white}) {
    const SpectraTable table = parse_spectra(format_spectra(cl), "");
    CHECK(table.format == SpectrumFormat::raw);
    CHECK(table.cl.tt == cl.tt);
    CHECK(table.cl.ep == cl.ep);
  }
}

TEST_CASE("the built-in spectra equal their file, sparse rows included") {
  const auto table =
      read_spectra(SPINLENS_SOURCE_DIR "/lensing/data/planck2018_lenspotentialCls.dat");
  CHECK(table.cl.tt == planck().tt);
  CHECK(table.cl.pp == planck().pp);
  CHECK(table.cl.tp == planck().tp);
  check_mentions(joined(table.diagnostics.notes),
                 "from l = 10001. These are interpolated linearly");
}

TEST_CASE("CLASS 1.0's sign of TPhi is reversed, and a later version's is trusted") {
  Spectra flipped = planck();
  for (double& value : flipped.tp) value = -value;
  const std::string_view order = "TT EE TE BB PP TP";
  const std::string rows = rows_of(flipped, order, Scaling::class_style, 50);
  const std::string old_header = "# l TT EE TE BB phiphi Tphi\n";
  const std::string new_header = "# 1:l 2:TT 3:EE 4:TE 5:BB 6:phiphi 7:TPhi\n";
  check_values(parse_spectra(old_header + rows, "").cl, planck(), order, 50);
  check_values(parse_spectra(new_header + rows, "").cl, flipped, order, 50);
}

TEST_CASE("a damaged table is refused with its line") {
  const std::string head = camb_table(planck(), 20);
  const auto with_row = [&](const char* row) { return head + row; };
  check_table_refused(with_row("21 nan 1 0 1 1e-7 0 0\n"),
                      "cls.dat:21: column 2 ('TT') holds 'nan'");
  check_table_refused(with_row("21 900 1 0 ***** 1e-7 0 0\n"), "cls.dat:21: column 5");
  check_table_refused(with_row("21 900 1\n"), "cls.dat:21: the row '21 900 1' has 3 columns");
  check_table_refused(with_row("20 900 1 0 1 1e-7 0 0\n"), "cls.dat:21: l = 20 is repeated");
  check_table_refused(with_row("5 900 1 0 1 1e-7 0 0\n"), "cls.dat:21: l = 5 is out of order");
  check_table_refused(with_row("21.5 900 1 0 1 1e-7 0 0\n"), "l must be a whole number");
  check_table_refused(with_row("50 900 1 0 1 1e-7 0 0\n"), "l jumps from 20 to 50");
  check_table_refused(with_row("1e9 900 1 0 1 1e-7 0 0\n"), "over the limit");
  for (const int lost : {2, 5, 9}) {
    check_table_refused(head.substr(0, head.size() - lost), "cls.dat:20: the file ends within");
  }
  check_table_refused(rows_of(planck(), "TT", Scaling::camb, 40, 30), "starts at l = 30");
  check_table_refused(replaced(head, " PP", ""), "names 7 columns, but this row has 8");
  check_table_refused(replaced(head, "BB", "tt"), "both 'TT' and 'tt' name TT");
  check_table_refused("TT EE\n0 0\n1 0\n2 0\n", "no column of l");
  check_table_refused("", "no rows of numbers");
  check_table_refused("\x1f\x8b", "compressed");
  check_table_refused(head, "is a FITS table", SpectrumFormat::healpy);
}

TEST_CASE("split evidence asks for the format") {
  const std::string raw = rows_of(planck(), "TT EE BB TE", Scaling::raw, 300);
  const std::string camb = rows_of(planck(), "TT EE TE BB", Scaling::camb, 300);
  check_table_refused("# l Dl_TT Dl_EE Dl_BB Dl_TE\n" + raw, "could be read in two ways");
  check_table_refused("# dimensionless total [l(l+1)/2pi] C_l's\n# l TT EE TE BB\n" + camb,
                      "could be read in two ways");
  // At l = 2 the factor l (l + 1) / 2 pi is nearly 1.
  check_table_refused("2 1050 0.031 0 2.7\n3 700 0.03 0 2\n", "could be read in two ways");
  check_table_refused("2;1,015\n3;1,002\n", "'1,015' could be 1.015 or 1015");

  // A third column of lensing's B-modes could as well be TE.
  Spectra with_b = planck();
  with_b.bb.assign(with_b.bb.size(), 2e-6);
  check_table_refused(rows_of(with_b, "TT EE BB", Scaling::camb, 300), "spectra.format");

  // D_l beside a raw PP is none of the formats.
  Spectra mixed = planck();
  for (int l = 2; l <= 300; ++l) mixed.pp[l] /= std::pow(l * (l + 1.0), 2);
  check_table_refused(camb_table(mixed, 300), "the size of PP does not");
  check_table_refused(camb_table(in_unit(planck(), 1e-9), 300), "in no known format");
}

TEST_CASE("a bad first row is blamed itself, and shown as it was typed") {
  const std::string rest =
      replaced(rows_of(planck(), "TT EE BB TE", Scaling::camb, 40, 3), " ", "\t");
  check_table_refused(
      "2\t1000\t0.03\n" + rest,
      "cls.dat:1: the row '2\t1000\t0.03' has 3 columns, but those after it have 5");
  check_table_refused("2\t1000\t0.03\t0\t2\t7\n" + rest, "cls.dat:1: the row");
  check_table_refused("x\t1000\t***\t***\t***\n" + rest, "cls.dat:1: column 1 holds 'x'");
  check_table_refused("2\n" + rest, "cls.dat:1: the row '2' has 1 col");
  check_table_refused("2\t***\t***\t***\t***\n" + rest, "cls.dat:1: column 2 holds '***'");
}

}  // namespace
}  // namespace spinlens::config
