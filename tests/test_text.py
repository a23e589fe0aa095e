import os

import pytest

from cirq_nativeswap import _text

TEXT = "θ = 1\nsecond line\n"


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_encodings_and_line_ends_give_the_same_text(tmp_path, encoding, end):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert _text.read_text(tmp_path / "a") == TEXT


@pytest.mark.parametrize(
    "data, message",
    [
        ('{\n"é": 1}'.encode("cp1252"), "line 2: byte 0xe9 .* Save the file as UTF-8"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x00abcdefgh", "binary file"),
        (b" \n", "empty"),
        (b'{"a": 1,\n}', "line [12], column .*comma"),
        (b'{"a": 1 // one\n}', "no comments"),
        (b'{"a": 1, "a": 2}', "'a' twice"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=range(7),
)
def test_bad_json_names_the_cause(tmp_path, data, message):
    (tmp_path / "a").write_bytes(data)
    with pytest.raises(ValueError, match=message):
        _text.read_json(tmp_path / "a")


def test_large_files_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(_text, "MAX_BYTES", 3)
    (tmp_path / "a").write_text("1234")
    with pytest.raises(ValueError, match="larger"):
        _text.read_text(tmp_path / "a")


def test_a_failed_write_keeps_the_old_file_and_leaves_nothing(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    _text.write_text(tmp_path / "a", "old")
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        _text.write_text(tmp_path / "a", "new")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.skipif(os.name != "posix", reason="needs links and modes")
def test_writing_keeps_links_and_permissions(tmp_path):
    (tmp_path / "a").touch(0o600)
    (tmp_path / "link").symlink_to("a")
    _text.write_text(tmp_path / "link", TEXT)
    assert _text.read_text(tmp_path / "a") == TEXT
    assert (tmp_path / "a").stat().st_mode & 0o777 == 0o600
