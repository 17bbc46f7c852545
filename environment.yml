# For conda users. A test keeps this in step with pyproject.toml.
name: quadlib
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - bokeh>=3.9,<4
  - holoviews>=1.23
  - imagecodecs>=2026.3.6
  - imageio>=2.34
  - ipykernel>=6.29
  - jinja2>=3.1
  - matplotlib>=3.10.7
  - nbconvert>=7.16.5
  - nbformat>=5.10
  - numba>=0.61
  - numpy>=2.1
  - openpyxl>=3.1.3
  - pandas>=2.2.2
  - panel>=1.9
  - papermill>=2.7
  - pillow>=10.3
  - pygments>=2.17
  - scipy>=1.15.3
  - sympy>=1.14
  - threadpoolctl>=3.5
  - tifffile>=2026.3.3
  - tqdm>=4.66
  - jupyterlab>=4.3
  - pip
  - pip:
      - -e .
