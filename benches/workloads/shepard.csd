<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
instr 1
  out oscili:a(linseg:k(0, p3/2, p4, p3/2, 0), expon:k(30, p3, 15360), gisine)
endin
instr Score
  ik = 239
  while ik >= 0 do
    schedule 1, ik/2, 12, 100
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 131.5
</CsScore>
</CsoundSynthesizer>
