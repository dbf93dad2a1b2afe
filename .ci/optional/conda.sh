# Runs every test as a user without root would: in a fresh checkout, with environment.yml's packages.
# It needs micromamba.
work=$PWD/build-conda

conda_environment "$work/env" --file environment.yml
# The copy keeps its builds and its virtual environment from the last time.
mkdir -p "$work/checkout"
find "$work/checkout" -mindepth 1 -maxdepth 1 ! -name 'build*' ! -name .venv -exec rm -r {} +
sources -z | xargs -0 cp --parents --preserve --target-directory "$work/checkout"
# A user's build goes on past a warning, and each new compiler brings some.
CMAKE_ARGS= micromamba run --prefix "$work/env" "$work/checkout/run.sh" test
