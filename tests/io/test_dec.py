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
        ("link", "a", "line 12: the row 'a' is in a block and the master"),
        ("link", "link\nNBLOCKS 1", "line 13: NBLOCKS has a second value"),
        ("MASTERCONSS", "PRESOLVED 0", "line 12: 'link' stands outside any BLOCK"),
        (CLEAN, "NBLOCKS 1\nBLOCKVARS 1\nx", "line 2: block 1 has no rows"),
        (CLEAN, "", "neither NBLOCKS nor a BLOCK"),
    ],
)
def test_a_fault_is_named_with_its_line(tmp_path, old, new, message):
    with pytest.raises(projcut.ModelError, match=message):
        read(tmp_path, CLEAN.replace(old, new).encode())


@pytest.mark.parametrize(
    "heading", ["BLOCKVAR 1", "MASTERVAR", "STATICVAR", "LINKINGVAR", "MASTERCONS"]
)
@pytest.mark.parametrize("plural", ["", "S"])
def test_no_other_section_adds_rows_to_the_block_before_it(tmp_path, heading, plural):
    word, _, number = heading.partition(" ")
    text = f"CONSDEFAULTMASTER 1\nBLOCKCONSS 1\na\n{word}{plural} {number}\nz\nBLOCKCONS 2\nb\nb"
    assert read(tmp_path, text.encode()) == [["a"], ["b"]]


@pytest.mark.parametrize(
    ("text", "blocks", "message"),
    [
        ("INCOMPLETE 1\nBLOCK 1\na", [["a"]], "line 1: GCG would assign"),
        ("CONSDEFAULTMASTER 0\nBLOCK 1\na", [["a"]], "line 1: GCG would assign"),
        ("NBLOCKS 2\nBLOCK 1\na\nBLOCK 2", [["a"], []], "line 4: block 2 has no rows"),
    ],
)
def test_an_incomplete_decomposition_is_announced(tmp_path, text, blocks, message):
    with pytest.warns(projcut.ProjcutWarning, match=message):
        assert read(tmp_path, text.encode()) == blocks


@pytest.mark.parametrize("form", ["{0}", "NBLOCKS {0}", "BLOCK 1 {0} BLOCK 2 {0}"])
def test_a_message_quotes_only_the_beginning_of_a_word(tmp_path, form):
    with pytest.raises(projcut.ModelError, match=r"'7{40}'\.\.\."):
        read(tmp_path, form.format("7" * 9000).encode())
