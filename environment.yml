# DOLFINx and the other dependencies from conda-forge. From this folder:
#   conda env create -f environment.yml && conda activate unsat && pip install .
name: unsat
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11
  - petsc=*=real*
  - petsc4py
  - mpich
  - c-compiler
  - pip
  # These link to libraries that DOLFINx uses too, so they must be conda's builds.
  - h5py
  - numpy
  - python-gmsh
  - scipy
