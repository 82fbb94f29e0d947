"""Pack the QGIS plugin, with a program inside, for "Install from ZIP": qgis_zip.py PROGRAM FOLDER."""

import platform
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main(program: Path, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"richness-qgis-{platform.system()}-{platform.machine()}.zip".lower()
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in sorted((ROOT / "qgis/richness").rglob("*")):
            if file.is_file() and "__pycache__" not in file.parts:
                archive.write(file, file.relative_to(ROOT / "qgis"))
        archive.write(ROOT / "LICENSE", "richness/LICENSE")
        archive.write(program, f"richness/bin/{program.name}")
    print(path)


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
