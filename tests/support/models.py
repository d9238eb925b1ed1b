"""The embedding model that tests use. The first use downloads 90 MB."""

import pytest

from shortlist.core.errors import SettingsError
from shortlist.objectives.encoder import load_encoder

MODEL = "all-MiniLM-L6-v2"


def require_model():
    """Skips without the extra, or without a way to the hub. A model that fails to run fails."""
    for package in ("huggingface_hub", "onnxruntime", "tokenizers"):
        pytest.importorskip(package, reason="needs the embed extra")
    try:
        return load_encoder(MODEL)
    except SettingsError as error:
        if "found no" not in str(error):
            raise
        pytest.skip(f"{MODEL} cannot be downloaded")
