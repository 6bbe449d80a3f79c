"""Opening saved models."""

from ..base.errors import InputError
from ..base.files import PathLike, read_text
from .encoding import decode
from .model import Model


def load_model(path: PathLike) -> Model:
    """Open a file that `Model.save` wrote. Raises InputError if it was cut or edited, or is of a newer format."""
    text = read_text(path)
    try:
        return model_from_json(text)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def model_from_json(text: str) -> Model:
    return Model(*decode(text))
