# conda env create -f environment.yml && conda activate pbh-prospects && pip install --no-deps -e .
name: pbh-prospects
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - pip
  - astropy>=7.2
  - highspy>=1.10
  - lalsuite>=7.25
  - matplotlib>=3.9
  - numba>=0.64
  - numpy>=2.4.5
  - pandas>=2.3.3
  - pyarrow>=17
  - pydantic>=2.11
  - pygments>=2.17
  - pyyaml>=6.0.3
  - scipy>=1.16.3
  - snakemake>=9.20,<10
  - snakemake-executor-plugin-slurm>=2.8
  - emcee>=3.1
  - hypothesis
  - mpmath
  - pytest
  - pytest-xdist>=3.8
