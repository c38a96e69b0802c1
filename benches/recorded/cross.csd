<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 1
instr 1
  ax soundin "notes.wav"
  ay soundin "notes.wav", p4
  fx pvsanal ax, 2048, 512, 2048, 1
  fy pvsanal ay, 2048, 512, 2048, 1
  fcross pvscross fx, fy, 0, 1
  out pvsynth(fcross)/4
endin
</CsInstruments>
<CsScore>
i 1 0 25 1
i 1 0 25 2
i 1 0 25 3
i 1 0 25 4
</CsScore>
</CsoundSynthesizer>
