# Test on real Windows and macOS, then build each system's bundle there and use it in Chromium.
name: Systems

on:
  workflow_dispatch:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        runner: [windows-latest, macos-latest]
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Install the libraries and Chromium
        run: |
          python run.py test --version
          PATH="$PWD/.venv/bin:$PWD/.venv/Scripts:$PATH" playwright install chromium
      - run: python run.py test -m "slow or not slow"

  bundle:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { system: windows, runner: windows-latest }
          - { system: macos, runner: macos-latest }
          - { system: linux, runner: ubuntu-latest }
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - name: Install NSIS
        if: matrix.system == 'windows'
        run: |
          choco install --yes --no-progress nsis
          printf '%s\n' 'C:\Program Files (x86)\NSIS' >>"$GITHUB_PATH"
      - name: Install the libraries and Chromium
        run: |
          python -m pip install uv -r requirements-dev.txt
          python -m playwright install --with-deps chromium
      - run: python bundles/build.py --only ${{ matrix.system }}
      - name: Install it and use it
        if: matrix.system == 'windows'
        shell: pwsh
        run: |
          Start-Process (Get-Item dist\*.exe).FullName /S -Wait
          python -m bundles.check "$env:LOCALAPPDATA\Programs\SELR\Start SELR.bat"
      - name: Unpack it and use it
        if: matrix.system != 'windows'
        run: |
          tar -xf dist/SELR-* -C "$RUNNER_TEMP"
          python -m bundles.check "$RUNNER_TEMP"/SELR/Start*
      - uses: actions/upload-artifact@v4
        with:
          name: SELR-${{ matrix.system }}
          path: dist/
          compression-level: 0
