"""Build the bundles that carry their own Python, into dist/. Needs micromamba, uv, makensis and zip."""

import argparse
import json
import runpy
import shutil
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VERSION = runpy.run_path(str(ROOT / "selr_core/_version.py"))["__version__"]
PYTHON = "3.11"
# The platform's name for conda-forge and for uv, the file in start/, and its ending in the bundle.
SYSTEMS = {
    "windows": ("win-64", "x86_64-pc-windows-msvc", "Windows.bat", "bat"),
    "macos": ("osx-arm64", "aarch64-apple-darwin", "Linux.sh", "command"),
    "linux": ("linux-64", "x86_64-manylinux_2_28", "Linux.sh", "sh"),
}
UNUSED_PACKAGES = {"tk", "readline", "ncurses", "ld_impl_linux-64", "zstd"}
UNUSED_FILES = shutil.ignore_patterns("info", "include", "share", "__pycache__", "*.pdb", "*.a", "*.lib")
LICENCE_WORDS = ("licen", "copying", "notice")


def run(*command: object) -> None:
    subprocess.run([str(part) for part in command], check=True, cwd=ROOT)


def add_python(bundle: Path, platform: str) -> None:
    environment = bundle.with_name("conda")
    channel = ["--override-channels", "--channel", "conda-forge", "--platform", platform]
    run("micromamba", "create", "--yes", "--quiet", "--prefix", environment, *channel, f"python={PYTHON}")
    for record in (environment / "conda-meta").glob("*.json"):
        package = json.loads(record.read_bytes())
        if package["subdir"] == platform and package["name"] not in UNUSED_PACKAGES:
            # As extracted: micromamba writes a path into what it installs, which breaks Apple's signatures.
            source = Path(package["extracted_package_dir"])
            shutil.copytree(source, bundle / "python", symlinks=True, ignore=UNUSED_FILES, dirs_exist_ok=True)
            if (texts := source / "info/licenses").exists():
                shutil.copytree(texts, bundle / "licences" / f"{package['name']}-{package['version']}")
    for library in (bundle / "python/Library/bin").glob("*.dll"):  # conda would put that folder on PATH
        library.replace(bundle / "python/DLLs" / library.name)


def add_libraries(bundle: Path, platform: str) -> None:
    site = bundle / "python" / ("Lib" if "windows" in platform else f"lib/python{PYTHON}") / "site-packages"
    target = ["--target", site, "--python-platform", platform, "--python-version", PYTHON]
    run("uv", "pip", "install", "--quiet", "--link-mode=copy", *target, ROOT, "tzdata")
    # Both hold paths of the computer that builds.
    shutil.rmtree(site / "bin", ignore_errors=True)
    (site / f"selr-{VERSION}.dist-info/direct_url.json").unlink()
    for path in site.rglob("*"):
        name = path.relative_to(site).as_posix()
        is_licence = any(word in name.lower() for word in LICENCE_WORDS) and not name.endswith(".py")
        if path.is_file() and (is_licence or path.name == "CREDITS.md"):
            copy = bundle / "licences" / name.replace(".dist-info", "").replace("/licenses/", "/")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(path, copy)
    # Streamlit's wheel names the Apache licence, and leaves out its text. That of requests is the same.
    streamlit = bundle / "licences" / next(site.glob("streamlit-*.dist-info")).stem
    shutil.copytree(
        next(bundle.glob("licences/requests-*")),
        streamlit,
        ignore=shutil.ignore_patterns("NOTICE"),
        dirs_exist_ok=True,
    )
    for record in site.glob("*.dist-info"):
        if not record.name.startswith("selr-") and not (bundle / "licences" / record.stem).exists():
            raise SystemExit(f"{record.stem} came without the text of its licence.")


def assemble(system: str) -> Path:
    for_conda, for_uv, starter, ending = SYSTEMS[system]
    bundle = ROOT / "build" / system / "SELR"
    shutil.rmtree(bundle.parent, ignore_errors=True)
    bundle.mkdir(parents=True)
    add_python(bundle, for_conda)
    add_libraries(bundle, for_uv)
    shutil.copy(ROOT / "start" / starter, bundle / f"Start SELR.{ending}")
    return bundle


def pack(system: str, bundle: Path) -> Path:
    ending = {"windows": "exe", "macos": "zip", "linux": "tar.gz"}[system]
    packed = ROOT / "dist" / f"SELR-{VERSION}-{system}.{ending}"
    packed.parent.mkdir(exist_ok=True)
    packed.unlink(missing_ok=True)
    if system == "windows":
        names = [f"-DVERSION={VERSION}", f"-DBUNDLE={bundle}", f"-DOUTPUT={packed}"]
        run("makensis", "-V2", *names, ROOT / "bundles/installer.nsi")
    elif system == "macos":  # Python's own zipfile would turn links into copies
        subprocess.run(["zip", "-qry", packed, bundle.name], check=True, cwd=bundle.parent)
    else:
        run("tar", "-czf", packed, "-C", bundle.parent, bundle.name)
    return packed


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SYSTEMS, help="build for one system")
    parser.add_argument("--unpacked", action="store_true", help="stop at the folder in build/")
    options = parser.parse_args()
    for system in [options.only] if options.only else SYSTEMS:
        folder = assemble(system)
        print(folder if options.unpacked else pack(system, folder), flush=True)
