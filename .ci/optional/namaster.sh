# Compares the pseudo-spectra with NaMaster, which is built for conda-forge and not for PyPI.
# It needs micromamba, and the build of the stage `tests`.
prefix=$PWD/build-namaster
version=$(.venv/bin/python -c 'import sys; print("%d.%d" % sys.version_info[:2])')

conda_environment "$prefix" "python=$version" namaster pytest
"$prefix/bin/python" -c 'import pymaster'
PYTHONPATH=$PWD/build/python "$prefix/bin/python" -m pytest tests/peers/test_namaster.py
