#include "config/identity.hpp"
#include "config/prepare.hpp"
#include "config/write.hpp"
#include "fixtures.hpp"
#include "formats/shell_table.hpp"

namespace spinlens::config {
namespace {

std::string shells_in(const std::string& table) {
  std::string text;
  for (const ShellLine& line : parse_shell_table(table, "shells.txt")) {
    text += fmt::format("{} {} {} {};", line.file, line.shell.near, line.shell.far,
                        line.shell.redshift);
  }
  return text;
}

TEST_CASE("a table of shells reads the same however it was saved") {
  for (const char* table : {
           "a.fits 0 100.5 0.02\nb.fits 100.5 300 0.07",
           "# file near far "
           "redshift\r\na.fits\t0\t\t100.5\t0.02\r\n\r\nb.fits\t100.5\t300\t0.07\r\n",
           "# The map of each shell, from near to far\na.fits 0 100.5 2e-2 # thin\n# c.fits 1 2 3\n"
           "b.fits 100.5 300 0.07\n",
           "\xef\xbb\xbfRun 3\n,z,File,chi_min [Mpc/h],chi_max "
           "[Mpc/h],N\n0,0.02,\"a.fits\",0,100.5,7\n"
           "1,0.07,b.fits,100.5,300,9\n",
           "# file near far z of the shells\na.fits 0 100.5 0.02\nb.fits 100.5 300 0.07\n",
           "file;near;far;redshift\na.fits;0;100,5;0,02\n;;;\nb.fits;100,5;300;0,07\n",
           "# file near (Mpc / h) far (Mpc / h) z\na.fits, 0, 100.5, 0.02\nb.fits, 100.5, 300, "
           "0.07\n",
       }) {
    INFO(std::string(table));
    CHECK(shells_in(table) == "a.fits 0 100.5 0.02;b.fits 100.5 300 0.07;");
  }
}

TEST_CASE("no row of a table of shells is passed over or guessed at") {
  const auto refused = [](const char* table, const char* cause) {
    check_mentions(refusal([&] { shells_in(table); }), cause);
  };
  refused("", "no row with a shell");
  refused("file redshift\na.fits 0.1\n", "shells.txt:1: the header states no 'near'");
  refused("# file zmin zmax z\na.fits 0.1 0.2 0.15\n", "Redshifts alone give no distance");
  refused("a.fits 0.1\nb.fits 100 300 0.07\n", "shells.txt:1: the row 'a.fits 0.1' has 2 cells");
  refused("file,near,far,z\na.fits,,100,0.1\n", "shells.txt:2: the row states no 'near'");
  refused("file near far z\na.fits 0 nan 0.1\n", "shells.txt:2: far is 'nan'");
  refused("file near far z\na.fits 0 1OO 0.1\nb.fits 100 300 0.07\n", "shells.txt:2: far is '1OO'");
  refused("file near[Mpc] far[Mpc] z\na.fits 0 100 0.1\n", "in Mpc / h");
  refused("file;near;far;z\na.fits;0;1,200;1\n", "decimals or thousands");
  refused("file near far far z\na.fits 0 1 2 1\n", "'far' twice");
  refused("file near far z nside\na.fits 0 100 0.02 16\nb.fits 100 300 16\n",
          "shells.txt:3: the row 'b.fits 100 300 16' has 4 cells");
}

TEST_CASE("an empty cell between tabs keeps its column") {
  const std::vector<ShellLine> shells = parse_shell_table(
      "file\tnear\tfar\tz\tmean\tnside\na\t0\t1\t0.1\t\t16\t\nb\t1\t2\t0.2\t20\t16\n",
      "shells.txt");
  CHECK(!shells.at(0).mean);
  CHECK(shells.at(1).mean == 20);
}

TEST_CASE("a config records its shells, and its digest only what they hold") {
  const Folder folder;
  std::filesystem::create_directory(folder.path / "cone");
  for (const char* name : {"cone/a.fits", "cone/b0.fits", "c.fits"}) folder.write(name, "a map");
  folder.write("cone/shells.txt", "b{index}.fits 100 300 0.07\na.fits 0 100 0.02\n");
  const auto with = [&](std::string_view shells) {
    return folder.config(fmt::format("lmax: 8\nplanes: {{omega_m: 0.3, shells: {}}}", shells));
  };
  const Config config = with("cone/shells.txt");
  CHECK(config.planes.count == 6);
  CHECK(config.shell_files().at(1).of(0).filename() == "b0.fits");
  const Identity identity = Identifier(config).realization(0);

  std::filesystem::remove(folder.path / "cone/shells.txt");
  const Config recorded = folder.config(to_yaml(config));
  CHECK(Identifier(recorded).realization(0) == identity);
  CHECK(contradicted_keys(recorded, identity).empty());

  const auto changes = [&](std::string_view first) {
    const Config other = with(fmt::format("[{}, ['cone/b{{index}}.fits', 100, 300, 0.07]]", first));
    return joined(differences(identity, Identifier(other).realization(0)));
  };
  CHECK(changes("{file: c.fits, near: 0, far: 100, redshift: 0.02}").empty());
  check_mentions(changes("[c.fits, 0, 100, 0.021]"), "planes.shells: was");
  folder.write("cone/b0.fits", "another map");
  check_mentions(changes("[c.fits, 0, 100, 0.02]"), "planes.shells[1]: was");
}

TEST_CASE("planes that contradict one another or other keys are refused") {
  const auto refused = [](const std::string& keys, const char* cause) {
    check_mentions(refusal([&] { prepare(configs_of("lmax: 8\n" + keys).base); }), cause);
  };
  const std::string shells = "planes: {omega_m: 0.3, shells: ";
  refused(shells + "[[a, 0, 200, 0.03], [b, 150, 300, 0.07]]}", "from 150 to 300 Mpc / h overlap");
  refused(shells + "[[a, 9000, 9800, 900]]}", "beyond the source at 9336.83");
  refused(shells + "[[a, 200, 100, 0.03]]}", "shell 0: the shell reaches from 200 to 100");
  refused(shells + "[{file: a, redshift: 1}]}", "shell 0: states no 'near'");
  refused(shells + "[{file: a, near: 0, fra: 1}]}", "has the key 'fra'");
  refused(shells + "absent.txt}", "absent.txt");
  refused("planes.shells: [[a, 0, 200, 0.03]]", "needs planes.omega_m");
  refused("planes.count: 0", "leaves no plane");
  refused("planes.count: 2\ninput.kappa_map: k.fits", "together with input.kappa_map");
  refused("planes: {count: 2, lmax: 20000}", "planes.lmax: the spectrum of phi ends at l = 16000");
  refused("planes: {count: 2, rings: 100}", "planes.rings: 100 rings cannot");
}

TEST_CASE("distances in Mpc, and keys of planes that do nothing, get a warning") {
  const auto warnings = [](const std::string& planes) {
    return joined(prepare(configs_of("lmax: 8\nplanes: " + planes).base).diagnostics.warnings);
  };
  // For this omega_m, z = 1 lies at 2313 Mpc / h, which is about 3400 Mpc.
  CHECK(warnings("{omega_m: 0.3, shells: [[a, 2200, 2400, 1]]}").empty());
  check_mentions(warnings("{omega_m: 0.3, shells: [[a, 3300, 3500, 1]]}"), "lies at 2313 Mpc / h");
  check_mentions(warnings("{omega_m: 0.3, shells: [[a, 2200, 2400, 1]], source_distance: 13869}"),
                 "not in Mpc");
  check_mentions(warnings("{lmax: 100}"), "planes.lmax has no effect");
}

}  // namespace
}  // namespace spinlens::config
