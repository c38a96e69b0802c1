<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gimetal ftgen 0, 0, 1024, 10, 1, 0, .5, 0, .3
instr 1
  asig = oscili:a(expon:k(p5, p3, p5/100), p4, gimetal)*oscili:a(1, 1.73*p4, gisine)
  outs asig*p6, asig*(1-p6)
endin
instr Score
  ik = 799
  while ik >= 0 do
    schedule 1, ik/10, 2, 200+(ik*91.7)%700, 250, (ik*.37)%1
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 81.9
</CsScore>
</CsoundSynthesizer>
