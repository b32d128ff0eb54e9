"""Documents, archives, programs and prose are refused as what they are."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from pfp._core.errors import InputError
from pfp._formats import load, load_pair, read_cells
from tests.formats.samples import file, rows


def zipped(members):
    with zipfile.ZipFile(stream := io.BytesIO(), "w") as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return stream.getvalue()


def tarred():
    with tarfile.open(fileobj=(stream := io.BytesIO()), mode="w") as archive:
        archive.addfile(tarfile.TarInfo("points.csv"))
    return stream.getvalue()


PDF = b"%PDF-1.4\n1 0 obj\n<< /Type /Catalog /Pages 2 0 R >>\nendobj\n"
NOT_DATA = {
    "text_pdf": (PDF, "a PDF document"),
    "binary_pdf": (PDF + bytes(range(256)), "a PDF document"),
    "gzipped_pdf": (gzip.compress(PDF), "a PDF document"),
    "eps": (b"%!PS-Adobe-3.0 EPSF-3.0\n10 10 moveto\n20 30 lineto\n", "a PostScript document"),
    "rtf": (b"{\\rtf1\\ansi hello there\n\\par more}", "an RTF document"),
    "tex": (b"% draft\n\\documentclass{article}\n", "a LaTeX document"),
    "docx": (zipped({"word/document.xml": "", "word/embeddings/a.xlsx": "xl/workbook.xml"}), "a Word"),
    "pptx": (zipped({"ppt/presentation.xml": ""}), "a PowerPoint"),
    "odt": (zipped({"mimetype": "application/vnd.oasis.opendocument.text"}), "an OpenDocument"),
    "zip": (zipped({"a.csv": "1,2"}), "a ZIP archive"),
    "tgz": (gzip.compress(tarred()), "a TAR archive"),
    "bz2": (bz2.compress(rows().encode()), "a compressed archive"),
    "xz": (lzma.compress(rows().encode()), "a compressed archive"),
    "elf": (b"\x7fELF\2\1\1" + bytes(57), "a program"),
    "exe": (b"MZ\x90\0\3\0\0\0" + bytes(56), "a program"),
    "script": (b"#!/bin/sh\ncd data\nls data\n", "a script"),
    "mp3": (b"ID3\4\0\0" + bytes(40), "a sound recording"),
    "sqlite": (b"SQLite format 3\0\x10\0\1\1" + bytes(80), "a database"),
}
PROSE = {
    "letter": "Dear Ann,\n\nHere are the 2 scans that I promised. The first is from 3 May.\n\nYours,\nBob\n",
    "one_line": "This is just a note about the data.",
    "one_comma_each": "Hello Ann, here is the data.\nIt was cold, so we left early.\n",
    "no_full_stops": "buy milk\ncall Ann about the scans\nfix the door\n",
    "markdown": "# Notes\n\n- The first scan is noisy.\n- Ask Bob for another, if he has time.\n",
    "german": "Liebe Anna,\nanbei die Aufnahmen der Kirche. Die Messung war am Montag, bei Regen.\n",
    "french": "Bonjour,\nvoici les deux relevés ; dis-moi s'ils coïncident !\n",
    "russian": "Привет, вот два скана.\nСкажи, совпадают ли они.\n",
    "arabic": "مرحبا، هذه هي الملفات التي طلبتها.\nهل تتطابق مع بعضها؟\n",
    "hindi": "ये दोनों फ़ाइलें पिछले हफ़्ते की हैं।\nकृपया इन्हें देख लें।\n",
    "chinese": "你好，这是我们上周扫描的两个文件。\n请告诉我它们是否对齐。\n谢谢。\n",
    "japanese": "先週のスキャンを送ります。\n確認をお願いします。\n",
    "korean": "지난주에 찍은 사진 두 장입니다.\n확인해 주시면 감사하겠습니다.\n",
    "thai": "นี่คือไฟล์ที่สแกนเมื่อสัปดาห์ที่แล้ว กรุณาตรวจสอบด้วย\n",
}


@pytest.mark.parametrize("name", NOT_DATA)
@pytest.mark.parametrize("kind", [None, "graph"])
def test_a_file_that_is_not_data_is_named(name, kind):
    data, description = NOT_DATA[name]
    with pytest.raises(InputError, match=f"^dropped: this is {description}.*; "):
        load(file(data, "dropped"), kind=kind)


@pytest.mark.parametrize("name", PROSE)
@pytest.mark.parametrize("kind", [None, "image", "cloud", "graph"])
def test_prose_is_named(name, kind):
    with pytest.raises(InputError, match=r"^note.txt: this is prose.*FastPFP reads"):
        load(file(PROSE[name], "note.txt"), kind=kind)


def test_prose_beside_a_good_file_and_in_utf_16():
    with pytest.raises(InputError, match=r"^note.txt: this is prose"):
        load_pair(file(rows()), file(PROSE["russian"].encode("utf-16"), "note.txt"))


@pytest.mark.parametrize(
    ("data", "description"), [(PDF, "a PDF"), (PROSE["markdown"] * 2 + "Yes, no, or so.", "prose")]
)
def test_given_in_place_of_a_node_table(data, description):
    with pytest.raises(InputError, match=f"this is {description}"):
        read_cells(file(data))


@pytest.mark.parametrize(
    ("text", "nodes"),
    [
        ("MZ ZA\nZA BW\n", 3),
        ("ID3 ID4\nID4 ID5\n", 3),
        ("It rains a lot., The road is wet.\nThe road is wet., The bus is late.\n", 3),
    ],
)
def test_edge_lists_that_resemble_them_are_read(text, nodes):
    assert len(load(file(text)).labels) == nodes


def test_sentences_are_read_when_called_an_edge_list():
    assert len(load(file(PROSE["one_comma_each"]), kind="edges").labels) == 4


@pytest.mark.parametrize(
    "text",
    [
        "New York Los Angeles\nBoston New York\nBoston Salt Lake City\n",
        "ann lee bob ray\nbob ray cy young\ncy young ann lee\n",
        "source,target,note\na,b,they met at school.\nb,c,they work together, mostly.\n",
    ],
)
def test_a_malformed_edge_list_is_still_explained_as_one(text):
    with pytest.raises(InputError, match="in quotes"):
        load(file(text))


@pytest.mark.parametrize("header", ["source target weight", "x, y, z", "x y z red green blue nx ny nz"])
def test_a_header_alone_is_not_prose(header):
    with pytest.raises(InputError, match="a header but no rows"):
        load(file(header))
