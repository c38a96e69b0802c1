"""Times one note from text to a NumPy array, in muvm and in Csound.

It needs an optimised build of muvm, `pip install ctcsound`, and Debian's libcsound64-dev and libcsnd-dev.
"""

import statistics
import sys
import time

import ctcsound
import numpy as np

import muvm

ROUNDS = 200
TARGET_MS = 5
RATE, KSMPS = 48000, 64


def with_muvm(hertz):
    piece = f"INSTRUMENT TONE; OUT(SINE(P4*LINSEG(1, P2, 0), P3)) END; PLAY; TONE 0 1 {hertz} 1024; FINISH;"
    return muvm.render(piece, srate=RATE).samples[:, 0]


def with_csound(csound, hertz):
    """It reuses one instance, and has Csound compute the whole second in one call."""
    for option in ["-n", "-d", "-m0", "--logfile=null", "-+rtaudio=null", f"-b{RATE}", f"-B{RATE}"]:
        csound.setOption(option)
    csound.setHostImplementedAudioIO(True, RATE)
    csound.compileOrc(
        f"sr={RATE}\nksmps={KSMPS}\n0dbfs=1\ninstr 1\nout poscil(p5*linseg:a(1,p3,0),p4)\nendin"
    )
    csound.readScore(f"i1 0 1 {hertz} .5")
    csound.start()
    csound.performBuffer()
    return csound.outputBuffer().copy()


def main():
    csound = ctcsound.Csound()
    players = {"muvm": with_muvm, "ctcsound": lambda hertz: with_csound(csound, hertz)}
    times = {name: [] for name in [*players, "reset"]}
    seconds = np.arange(RATE) / RATE
    # The rounds are interleaved, and each has its own pitch, so that no result can be reused.
    for hertz in range(220, 220 + ROUNDS):
        expected = 0.5 * (1 - seconds) * np.sin(2 * np.pi * hertz * seconds)
        for name, play in players.items():
            start = time.perf_counter()
            samples = play(hertz)
            times[name].append(1000 * (time.perf_counter() - start))
            np.testing.assert_allclose(samples, expected, atol=1e-3, err_msg=name)
        # Csound needs this before its next piece.
        start = time.perf_counter()
        csound.reset()
        times["reset"].append(1000 * (time.perf_counter() - start))
    for name, taken in times.items():
        median, slow = statistics.median(taken), statistics.quantiles(taken, n=20)[-1]
        print(f"{name:9} median {median:6.2f} ms, 95th percentile {slow:6.2f} ms, first {taken[0]:6.2f} ms")
    if statistics.median(times["muvm"]) >= TARGET_MS:
        sys.exit(f"muvm's median is not under {TARGET_MS} ms")


if __name__ == "__main__":
    main()
