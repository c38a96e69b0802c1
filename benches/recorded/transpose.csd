<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 1
ginotes ftgen 0, 0, 0, -1, "notes.wav", 0, 0, 0
instr 1
  atime line 0, p3, p3/p4
  aout mincer atime, .25, semitone(p5), ginotes, 1, 2048, 4
  out aout
endin
</CsInstruments>
<CsScore>
i 1 0 30 1.5 -6
i 1 0 30 2 -2
i 1 0 30 2.5 2
i 1 0 30 3 6
</CsScore>
</CsoundSynthesizer>
