import pytest

import projcut

CLEAN = "\\ a comment\nPRESOLVED\n0\nNBLOCKS\n2\nBLOCK 2\nb_;2;\nBLOCK 1\na\nä\nMASTERCONSS\nlink\n"


def read(tmp_path, raw):
    (tmp_path / "model.dec").write_bytes(raw)
    return projcut.read_dec(tmp_path / "model.dec")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "latin-1"])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "  \n\n"])
def test_files_read_alike_however_they_were_saved(tmp_path, encoding, end):
    text = CLEAN.replace("BLOCK 1", "Block\t1").replace("\n", end)
    assert read(tmp_path, text.encode(encoding)) == [["a", "ä"], ["b_;2;"]]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("NBLOCKS\n2", "NBLOCKS\n3", "line 4: NBLOCKS says 3"),
        ("BLOCK 2", "BLOCK two", "line 6: BLOCK needs a whole number"),
        ("\nä", "\nb_;2;", "line 10: the row 'b_;2;' is in two blocks"),
        ("PRESOLVED", "Minimize", "line 2: 'Minimize' stands before any BLOCK"),
        (CLEAN, "", "neither NBLOCKS nor a BLOCK"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(projcut.ModelError, match=message):
        read(tmp_path, CLEAN.replace(old, new).encode())
