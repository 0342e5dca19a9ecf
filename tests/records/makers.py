"""Small record files, written without the product's own writer."""

import io
import math
import struct
import zipfile
from pathlib import Path

IA = "1,IA,A,,A,2,1,0,-32767,32767,600,5,P"
VA = "2,VA,A,,kV,0.5,0,0,-32767,32767,2000,1,P"
START = "03/02/2021,10:20:30.250000"


def cfg_text(
    *,
    first="SUB,DFR,1999",
    analog=(IA, VA),
    status=("1,TRIP,,,0",),
    frequency="50",
    rates=("1", "1000,4"),
    start=START,
    trigger=None,
    kind="ASCII",
    tail=("1",),
):
    counts = f"{len(analog) + len(status)},{len(analog)}A,{len(status)}D"
    lines = [first, counts, *analog, *status, frequency, *rates, start, trigger or start, kind, *tail]
    return "\r\n".join([*lines, ""])


def rows(stamps=(0, 1000, 2000, 3000), ia=None):
    """Number, timestamp, IA, VA and TRIP."""
    return [(k + 1, stamp, ia[k] if ia else 10 * k, -k, int(k > 1)) for k, stamp in enumerate(stamps)]


def ascii_dat(table=None):
    return "".join(",".join(map(str, row)) + "\r\n" for row in table or rows()).encode()


def binary_dat(table=None, code="h"):
    return b"".join(struct.pack(f"<II2{code}H", *row) for row in table or rows())


def pair(folder: Path, dat=None, *, cfg=None, name="r", **fields) -> Path:
    cfg = cfg_text(**fields) if cfg is None else cfg
    if dat is None:
        dat = binary_dat() if fields.get("kind") == "BINARY" else ascii_dat()
    (folder / f"{name}.dat").write_bytes(dat)
    path = folder / f"{name}.cfg"
    path.write_bytes(cfg.encode() if isinstance(cfg, str) else cfg)
    return path


def cff_bytes(kind="ASCII", header=""):
    data = ascii_dat() if kind == "ASCII" else binary_dat()
    head = (
        f"--- file type: CFG ---\r\n{cfg_text(kind=kind)}--- file type: INF ---\r\n"
        f"--- file type: HDR ---\r\n{header}\r\n--- file type: DAT {kind}: {len(data)} ---\r\n"
    )
    return head.encode() + data


def zip_bytes(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


LINE_SETTINGS = """RID   =FEEDER 7                TID   =NORTH YARD
CTR   = 120      PTR   = 600.00   VNOM  = 66.40
Z1MAG = 2.00     Z1ANG = 75.00    Z0MAG = 6.00     Z0ANG = 70.00    LL    = 12.50"""


def cev_text(per_cycle=4, cycles=3, scale=1.0, harmonic=0.0, summary=None, settings=LINE_SETTINGS):
    """100 A and 39.84 kV RMS, as samples whose peak is `scale` times the RMS value."""

    def line(text):
        return f'{text},"{sum(f"{text},".encode()) % 65536:04X}"'

    summary = {"FREQ": "60.00", "SAM/CYC_A": per_cycle, "NUM_OF_CYC": cycles, "IA": 100, **(summary or {})}
    lines = [
        '"FID"',
        '"FID=SEL-351-R1"',
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC"',
        "2,3,21,10,20,30,250",
        ",".join(f'"{key}"' for key in summary),
        ",".join(map(str, summary.values())),
        '"IA","IB","IC","VA(kV)","VB(kV)","VC(kV)","VDC","FREQ","TRIG","51P * TRIP 52A"',
    ]
    for k in range(per_cycle * cycles):
        angles = [2 * math.pi * (k / per_cycle - phase / 3) for phase in range(3)]
        waves = [scale * (math.cos(angle) + harmonic * math.cos(5 * angle)) for angle in angles]
        numbers = [f"{100 * x:.1f}" for x in waves] + [f"{39.84 * x:.2f}" for x in waves]
        word = "" if k % 2 else "30" if k >= per_cycle else "10"
        lines.append(",".join([*numbers, "125", "60.00", ">" if k == per_cycle else " ", f'"{word}"']))
    return "\r\n".join(map(line, [*lines, '"SETTINGS"', f'"\r\n{settings}\r\n"'])) + "\r\n"
