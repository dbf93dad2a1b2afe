# Tests spinlens.torch. PyPI's PyTorch brings gigabytes of CUDA, so this takes conda-forge's.
# It needs micromamba, and the build of the stage `tests`.
prefix=$PWD/build-torch
version=$(.venv/bin/python -c 'import sys; print("%d.%d" % sys.version_info[:2])')

conda_environment "$prefix" "python=$version" pytorch-cpu pytest
"$prefix/bin/python" -c 'import torch'
PYTHONPATH=$PWD/build/python "$prefix/bin/python" -m pytest tests/peers/test_torch.py
