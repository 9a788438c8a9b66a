"""The specs that ship with rtfilter."""

from pathlib import Path


def configs_folder() -> Path:
    package = Path(__file__).parent.parent
    installed = package / "_configs"
    return installed if installed.is_dir() else package.parent / "configs"


def preset_paths() -> dict[str, Path]:
    """Each preset exists in both formats; its bare name means the YAML one."""
    return dict(sorted((path.stem, path) for path in configs_folder().glob("*.yaml")))


def experiment_paths() -> dict[str, Path]:
    return {path.stem: path for path in sorted(configs_folder().glob("experiments/*.*ml"))}


def find_preset(name: str) -> Path | None:
    return preset_paths().get(name.lower().replace("_", "-"))
