# The Python in which .ci/run lints all Python code, and tests the module in python/.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - pythonnet>=3.0.5,<3.1
  - numpy>=2,<3
  - astropy-base>=7,<9
  - ruff=0.16
  - mypy=1.20
  - pip
  - flit-core>=3.9,<5
