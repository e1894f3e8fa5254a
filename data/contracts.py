"""The bundled contract history. It is synthetic: no such prices are public."""

from pathlib import Path

_EXAMPLE = Path(__file__).with_name("synthetic-contracts.csv")


def contracts_path(path: Path) -> Path:
    """The file, or the bundled history if that is named and there is no such file."""
    return _EXAMPLE if str(path) == _EXAMPLE.stem and not path.is_file() else path
