"""Tiny made-up files in each instrument's format."""

import struct

import numpy as np

SIG = """/*** Spectra Vista SIG Data ***/
instrument= HI: 1 (HR-1024i)
data=
970.0  50.00  5.00  10.00
980.0  50.00  5.00  10.00
1000.0  50.00  5.00  10.00
975.0  50.00  10.00  20.00
995.0  50.00  10.00  20.00
1005.0  50.00  10.00  20.00
"""

ECOSTRESS = """Name: Dark mud
X Units: Wavelength (micrometers)
Y Units:Reflectance (percent)
Number of X Values: 2
Additional Information: none

 0.5000\t 0.8000
 0.4000\t 0.5000
"""


def asd_bytes(number_type=2, reference_taken=True):
    header = bytearray(b"as7".ljust(484, b"\x00"))
    header[186], header[199] = 1, number_type
    struct.pack_into("<ff", header, 191, 400, 2.5)
    struct.pack_into("<H", header, 204, 3)
    target, reference = np.array([[100, 500, 7], [1000, 2000, 0]], ["<f4", "<i4", "<f8"][number_type])
    between = struct.pack("<hddH", -reference_taken, 0, 0, 5) + b"panel"
    return bytes(header) + target.tobytes() + between + reference.tobytes()


def sed_text(ratio="Reflect. %", scale=100):
    rows = [["Wvl", "Rad. (Ref.)", "Rad. (Target)", ratio], [400.0, "2.0E+000", 0.01], [401.0, "2.0E+000", 0.016]]
    rows[1:] = [[*row, ratio and row[2] / 2 * scale] for row in rows[1:]]
    table = "".join("\t".join(str(cell) for cell in row if cell) + "\n" for row in rows)
    return f"Comment: \nInstrument: PSR\nUnits: W/m^2/sr/nm\nChannels: 2\nColumns [4]:\nData:\n{table}"
