#!/usr/bin/env python3
"""The usual after-survey filters on an RD3 line, as a yardstick for speed. It detects nothing.

tools/numpy_chain.py LINE.rd3
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage, signal

Section = NDArray[np.float32]
CENTRE_GHZ = 0.4
SPEED_M_PER_NS = 0.1


def migrate(section: Section, spacing_m: float, interval_ns: float) -> Section:
    """Stolt's: each wavenumber's spectrum is stretched to the frequencies of a wave going straight down."""
    traces, samples = section.shape
    spectrum = fft.rfft2(section, s=(fft.next_fast_len(traces), samples))
    wavenumber = fft.fftfreq(spectrum.shape[0], spacing_m)[:, None]
    vertical = fft.rfftfreq(samples, interval_ns)
    frequency = np.hypot(vertical, wavenumber * SPEED_M_PER_NS / 2).astype(np.float32)
    bins = np.minimum(np.rint(frequency / vertical[1]).astype(np.intp), len(vertical) - 1)
    weight = vertical.astype(np.float32) / np.maximum(frequency, 1e-9)
    return np.asarray(fft.irfft2(np.take_along_axis(spectrum, bins, axis=1) * weight)[:traces], np.float32)


def main() -> None:
    line = Path(sys.argv[1])
    header = dict(row.split(":", 1) for row in line.with_suffix(".rad").read_text().splitlines())
    interval_ns = 1000 / float(header["FREQUENCY"])
    section = np.fromfile(line, "<i2").reshape(-1, int(header["SAMPLES"])).astype(np.float32)

    section -= ndimage.uniform_filter1d(section, round(2 / CENTRE_GHZ / interval_ns), axis=1)
    band = signal.butter(4, [CENTRE_GHZ / 2, CENTRE_GHZ * 2], "bandpass", fs=1 / interval_ns, output="sos")
    section = signal.sosfiltfilt(band.astype(np.float32), section, axis=1)
    section -= ndimage.uniform_filter1d(section, 101, axis=0)
    section /= np.sqrt(np.mean(section**2, axis=0)) + 1e-9
    print(float(np.abs(migrate(section, float(header["DISTANCE INTERVAL"]), interval_ns)).max()))


if __name__ == "__main__":
    main()
