"""Small files in every format, written without the code under test."""

import gzip
import io
import re
import struct
import zipfile
from functools import partial

import imagecodecs
import laspy
import networkx as nx
import numpy as np
import openpyxl
import pillow_heif
import scipy.io
import tifffile
from PIL import Image
from scipy import sparse

from pfp._formats import NamedBytes, load

load_cloud, load_graph = partial(load, kind="cloud"), partial(load, kind="graph")

# Eighths are exact in float32 and in three decimals, so every format can hold them unchanged.
POINTS = np.random.default_rng(0).integers(-4000, 4000, (12, 3)) / 8
PICTURE = np.kron(np.random.default_rng(1).integers(0, 256, (3, 4, 3)), np.ones((16, 16, 1))).astype(np.uint8)
GRAPH = nx.Graph()
GRAPH.add_weighted_edges_from(
    [("007", "NA", 2.5), ("NA", "Zoë", 1.0), ("Zoë", "007", 4.0), ("Zoë", "d", 3.0)]
)
ADJACENCY = nx.to_numpy_array(GRAPH)


def file(content, name="input.txt", encoding="utf-8"):
    return NamedBytes(name, content.encode(encoding) if isinstance(content, str) else content)


def written(write, *args, **options):
    stream = io.BytesIO()
    write(stream, *args, **options)
    return stream.getvalue()


def rows(template="{x} {y} {z}", points=POINTS):
    return "".join(template.format(i=i, x=x, y=y, z=z) + "\n" for i, (x, y, z) in enumerate(points))


def image_bytes(image, kind, **options):
    pillow_heif.register_heif_opener()
    image = Image.fromarray(image) if isinstance(image, np.ndarray) else image
    return written(image.save, kind, **options)


def ply(storage="ascii", faces=((0, 1, 2), (1, 2, 3, 4)), faces_first=False, count=None):
    order = ">" if "big" in storage else "<"
    vertex = f"element vertex {count or len(POINTS)}\nproperty uchar red\n"
    vertex += "property double z\nproperty float x\nproperty float y\n"
    face = f"element face {len(faces)}\nproperty list uchar int vertex_indices\n"
    if storage == "ascii":
        vertex_data = rows("7 {z} {x} {y}").encode()
        face_data = "".join(f"{len(f)} {' '.join(map(str, f))}\n" for f in faces).encode()
    else:
        vertex_data = b"".join(struct.pack(f"{order}Bdff", 7, z, x, y) for x, y, z in POINTS)
        face_data = b"".join(struct.pack(f"{order}B{len(f)}i", len(f), *f) for f in faces)
    elements, data = (
        (face + vertex, face_data + vertex_data) if faces_first else (vertex + face, vertex_data + face_data)
    )
    return f"ply\nformat {storage} 1.0\ncomment TextureFile a.jpg\n{elements}end_header\n".encode() + data


def pcd(storage, count=None):
    count = count or len(POINTS)
    header = "# .PCD v0.7\nVERSION 0.7\nFIELDS h x y z\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 2 1 1 1\n"
    header += f"WIDTH {count}\nHEIGHT 1\nPOINTS {count}\nDATA {storage}\n"
    table = np.column_stack([np.zeros((len(POINTS), 2)), POINTS]).astype("<f4")
    if storage == "ascii":
        return (header + rows("0 0 {x} {y} {z}")).encode()
    if storage == "binary":
        return header.encode() + table.tobytes()
    packed = imagecodecs.lzf_encode(table.T.tobytes(), header=False)
    return header.encode() + struct.pack("<II", len(packed), table.nbytes) + packed


def stl(binary):
    triangles = [POINTS[i : i + 3] for i in range(len(POINTS) - 2)]
    if binary:
        records = b"".join(struct.pack("<12fH", 0, 0, 0, *corners.ravel(), 0) for corners in triangles)
        return b"solid but binary".ljust(80) + struct.pack("<I", len(triangles)) + records
    facets = (
        f"facet normal 0 0 0\nouter loop\n{rows('vertex {x} {y} {z}', t)}endloop\nendfacet\n"
        for t in triangles
    )
    return f"solid part\n{''.join(facets)}endsolid part\n".encode()


def las(compressed, point_format=1, points=POINTS):
    cloud = laspy.create(point_format=point_format)
    cloud.add_extra_dim(laspy.ExtraBytesParams("range", "u2"))
    cloud.header.scales = [0.125] * 3
    cloud.x, cloud.y, cloud.z = points.T
    return written(cloud.write, do_compress=compressed)


def vtk(binary, version=3):
    def values(numbers, dtype):
        packed = np.array(numbers, dtype).tobytes()
        return (packed if binary else " ".join(map(str, np.ravel(numbers))).encode()) + b"\n"

    header = f"# vtk DataFile Version {version}.1\nPOINTS 3 of them\n{'BINARY' if binary else 'ASCII'}\n"
    data = f"{header}DATASET POLYDATA\nPOINTS 12 double\n".encode() + values(POINTS, ">f8")
    if version < 5:
        return data + b"POLYGONS 2 8\n" + values([3, 0, 1, 2, 3, 5, 4, 3], ">i4")
    data += b"POLYGONS 3 6\nOFFSETS vtktypeint64\n" + values([0, 3, 6], ">i8")
    return data + b"CONNECTIVITY vtktypeint64\n" + values([0, 1, 2, 5, 4, 3], ">i8")


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    return written(book.save)


def raw_workbook(sheet_data, shared_texts="", prefix="", settings=""):
    """From the XML of its rows, with `prefix` on every tag."""
    links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    space = f'xmlns{prefix and ":" + prefix[:-1]}="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
    sheet = f'<sheet xmlns:r="{links}" name="s" r:id="1"/>'
    parts = {
        "workbook.xml": f"<workbook {space}><sheets>{sheet}</sheets>{settings}</workbook>",
        "sharedStrings.xml": f"<sst {space}>{shared_texts}</sst>",
        "sheet.xml": f"<worksheet {space}><sheetData>{sheet_data}</sheetData></worksheet>",
    }
    with zipfile.ZipFile(stream := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/_rels/workbook.xml.rels", '<a><Relationship Id="1" Target="sheet.xml"/></a>')
        for name, text in parts.items():
            archive.writestr(f"xl/{name}", re.sub("</?", rf"\g<0>{prefix}", text) if prefix else text)
    return stream.getvalue()


def networkx_bytes(write, graph=GRAPH):
    return written(lambda stream: write(graph, stream))


PDB = rows("ATOM  {i:5}  CA  ALA A{i:4}    {x:8.3f}{y:8.3f}{z:8.3f}  1.00 20.00           C")
CLOUDS = {
    "ascii.ply": ply(),
    "faces_first.ply": ply(faces_first=True),
    "little.ply": ply("binary_little_endian", faces=((0, 1, 2), (1, 2, 3))),
    "big.ply": ply("binary_big_endian", faces_first=True),
    "ascii.pcd": pcd("ascii"),
    "binary.pcd": pcd("binary"),
    "compressed.pcd": pcd("binary_compressed"),
    "mesh.obj": f"mtllib a.mtl\n{rows('v {x} {y} {z} 1 0 0')}vt 0 0\nvn 0 0 1\nf 3/1 2/1 1/1\n".encode(),
    "mesh.off": f"OFF\n# a mesh\n12 1 0\n{rows()}3 0 1 2\n".encode(),
    "ascii.stl": stl(binary=False),
    "binary.stl": stl(binary=True),
    "ascii.vtk": vtk(binary=False),
    "binary.vtk": vtk(binary=True),
    "protein.pdb": PDB.encode(),
    "scan.xlsx": workbook(scan=[["x", "y", "z"], *POINTS.tolist()]),
    "octave.mat": f"# name: P\n# type: matrix\n# rows: 12\n# columns: 3\n{rows()}".encode(),
    "scan.las": las(compressed=False),
    "scan.laz": las(compressed=True),
    "scan.xyz": rows().encode(),
    "scan.xyz.gz": gzip.compress(rows().encode(), mtime=0),
    "scan.pts": ("12\n" + rows("{x} {y} {z} -1035 97 59 38")).encode(),
    "scan.csv": ("id,x,y,z\n" + rows("{i},{x},{y},{z}")).encode(),
    "scan.npy": written(np.save, POINTS),
    "scan.npz": written(np.savez_compressed, points=POINTS, scale=2.0),
    "plain.mat": written(scipy.io.savemat, {"scan": {"P": POINTS, "note": "hello"}}),
    "packed.mat": written(scipy.io.savemat, {"P": POINTS}, do_compression=True),
    "version4.mat": written(scipy.io.savemat, {"P": POINTS}, format="4"),
}
LABELLED_GRAPHS = {
    "g.graphml": networkx_bytes(nx.write_graphml),
    "g.gexf": networkx_bytes(nx.write_gexf),
    "g.lgl": "# 007\nNA 2.5\nZoë 4\n# NA\nZoë 1\n# Zoë\nd 3\n".encode(),
    "g.gw": (
        "LEDA.GRAPH\nstring\ndouble\n-2\n4\n|{007}|\n|{NA}|\n|{Zoë}|\n|{d}|\n"
        "4\n1 2 0 |{2.5}|\n2 3 0 |{1}|\n1 3 0 |{4}|\n3 4 0 |{3}|\n"
    ).encode(),
    "g.xlsx": workbook(edges=[["source", "target", "weight"], *GRAPH.edges(data="weight")]),
    "g.gml": networkx_bytes(nx.write_gml),
    "g.net": networkx_bytes(nx.write_pajek),
    "g.edgelist": networkx_bytes(nx.write_edgelist),
    "g.txt": networkx_bytes(nx.write_weighted_edgelist),
    "g.csv": ",007,NA,Zoë,d\n007,0,2.5,4,0\nNA,2.5,0,1,0\nZoë,4,1,0,3\nd,0,0,3,0\n".encode(),
}
BARE_GRAPHS = {
    "coordinate.mtx": written(scipy.io.mmwrite, sparse.coo_array(ADJACENCY)),
    "general.mtx": written(scipy.io.mmwrite, sparse.coo_array(ADJACENCY), symmetry="general"),
    "array.mtx": written(scipy.io.mmwrite, ADJACENCY),
    "matrix.txt": written(np.savetxt, ADJACENCY),
    "matrix.npy": written(np.save, ADJACENCY),
    "csr.npz": written(sparse.save_npz, sparse.csr_array(ADJACENCY), compressed=False),
    "coo.npz": written(sparse.save_npz, sparse.coo_array(ADJACENCY)),
    "sparse.mat": written(scipy.io.savemat, {"A": sparse.csc_array(ADJACENCY)}),
}
IMAGES = {
    "a.jpg": image_bytes(PICTURE, "JPEG", quality=95, subsampling=0),
    "a.png": image_bytes(PICTURE, "PNG"),
    "a.tif": image_bytes(PICTURE, "TIFF", compression="tiff_lzw"),
    "float.tif": written(tifffile.imwrite, PICTURE / 255, photometric="rgb", compression="zlib"),
    "a.webp": image_bytes(PICTURE, "WEBP", lossless=True),
    "a.bmp": image_bytes(PICTURE, "BMP"),
    "a.ppm": image_bytes(PICTURE, "PPM"),
    "a.gif": image_bytes(PICTURE, "GIF"),
    "a.heic": image_bytes(PICTURE, "HEIF", quality=95),
    "a.avif": image_bytes(PICTURE, "AVIF", quality=95, subsampling="4:4:4"),
}
EVERYTHING = CLOUDS | LABELLED_GRAPHS | BARE_GRAPHS | IMAGES
