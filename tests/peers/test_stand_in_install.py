"""`compat.install()` switches whole scripts. It changes sys.modules, so each gets a process."""

import numpy as np
import pytest
from package_support import relative_error, run_python

SWITCH = "import spinlens.compat; spinlens.compat.install()\n"
SCRIPT = """
import numpy as np
import lenspyx.remapping.utils_geom
from lenspyx import cachers, synfast
from lenspyx.lensing import get_geom
from lenspyx.remapping import deflection, utils_geom
from lenspyx.remapping.deflection import deflection as by_module
from lenspyx.remapping.deflection_028 import deflection as older
from lenspyx.remapping.deflection_029 import deflection as newer
from lenspyx.utils import timer
from lenspyx.utils_hp import Alm, almxfl

assert deflection is by_module is newer is lenspyx.remapping.deflection and issubclass(newer, older)
assert utils_geom.Geom is lenspyx.remapping.utils_geom.Geom
l = np.arange(21.0)
cls = {"tt": 1.0 * (l > 1), "ee": 0.1 * (l > 1), "pp": 1e-8 * (l > 1)}
maps, (alms, _) = synfast(cls, geometry=("healpix", {"nside": 8}), alm=True, seed=1)
dlm = almxfl(alms[2], np.sqrt(l * (l + 1)), None, False)
geom = get_geom(("thingauss", {"lmax": 40, "smax": 2}))
lens = deflection(geom, dlm, None, cacher=cachers.cacher_mem(), epsilon=1e-8)
np.savez("result.npz", eb=lens.lensgclm(alms[1], None, 2, 20, 20), **maps)
print(type(lens).__module__)
"""
WITHOUT_PEERS = """
import sys
sys.modules.update(dict.fromkeys(["lenspyx", "pixell", "ducc0", "healpy", "scipy", "astropy"]))
"""


def test_one_line_switches_a_script_even_where_no_peer_is_installed(tmp_path):
    results = {}
    for package, start in (("lenspyx", ""), ("spinlens", WITHOUT_PEERS + SWITCH)):
        assert run_python(start + SCRIPT, cwd=tmp_path).stdout.startswith(package)
        results[package] = dict(np.load(tmp_path / "result.npz"))
    for name, expected in results["lenspyx"].items():
        assert relative_error(results["spinlens"][name], expected) < 1e-6


def test_install_replaces_what_was_imported():
    run_python("""
        import sys
        import lenspyx.angles, pixell.lensing
        from spinlens import compat

        kept, angles = pixell.lensing.rand_alm, lenspyx.angles
        assert sys.modules["lenspyx"] is not compat.lenspyx
        assert pixell.lensing.rand_map is not compat.pixell.rand_map
        compat.install()
        compat.install()
        import lenspyx
        from pixell.lensing import lens_map_curved, rand_alm, rand_map

        assert lenspyx is compat.lenspyx and rand_alm is kept
        assert lens_map_curved is compat.pixell.lens_map_curved
        assert rand_map is compat.pixell.rand_map
        import lenspyx.angles
        assert lenspyx.angles is angles
    """)


@pytest.mark.parametrize("first", ["import lenspyx.wigners", "from lenspyx import wigners"])
def test_the_modules_without_a_stand_in_stay_lenspyxs_own(first):
    run_python(f"""
        import sys, pytest, spinlens.compat
        spinlens.compat.install()
        {first}
        import lenspyx.wigners.utils_wigners
        from lenspyx import wigners
        from lenspyx.remapping import utils_angles
        from lenspyx.remapping.utils_angles import d2ang

        assert wigners is lenspyx.wigners is sys.modules["lenspyx.wigners"]
        assert wigners.__spec__.name == "lenspyx.wigners" and utils_angles.d2ang is d2ang
        assert wigners.wigners.get_thgwg(5)[1].sum() == pytest.approx(2)
        assert wigners.utils_wigners.timer is spinlens.compat.lenspyx.utils.timer
        with pytest.raises(ImportError, match="lenspyx has no such module"):
            import lenspyx.nothing
    """)


def test_without_lenspyx_its_other_modules_are_refused():
    run_python("""
        import pathlib, sys, pytest, spinlens.compat
        sys.path[:] = [entry for entry in sys.path if not pathlib.Path(entry, "lenspyx").exists()]
        spinlens.compat.install()
        for line in ("import lenspyx.wigners", "from lenspyx import wigners"):
            with pytest.raises(ImportError, match="wigners, and lenspyx is not installed"):
                exec(line)
    """)
