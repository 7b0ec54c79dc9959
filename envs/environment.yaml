# From the top of a checkout:  conda env create --file envs/environment.yaml
# Conda supplies Python and GSL, which cwinpy needs; pip supplies the pinned versions.
name: py5vec
channels: [conda-forge, nodefaults]
dependencies:
  - python=3.11
  - gsl
  - pip
  - pip:
      - --constraint requirements.txt
      - --editable ..[pint]
