"""Headers on which CFITSIO would abort, or go on with sizes that it never set."""

from pathlib import Path

import pytest

CORPUS = Path(__file__).parents[1] / "fuzz/corpus/map"


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unquoted_column_name", "the name of a column needs quotes"),
        ("overlong_integer", "is truncated or malformed"),
        ("tab_after_a_count", "card 5 must give NAXIS2 as a whole number"),
    ],
)
def test_a_damaged_header_is_a_clear_error(cli, name, cause):
    error = cli(
        "check", "--set=lmax=8", f"--set=grid.mask={CORPUS / name}.fits", status=2, errors="replace"
    ).stderr
    assert f"{name}.fits" in error
    assert cause in error
