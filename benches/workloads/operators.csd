<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
instr 1
  a1 foscili expon:k(p5, p3, p5/30), p4, 1, 1.001, expon:k(1.8, p3, 1.8/6), gisine
  a2 foscili expon:k(p5/3, p3, p5/90), 1.004*p4, 1, 14, expon:k(.5, p3, .5/200), gisine
  a3 foscili expon:k(p5/2, p3, p5/60), .997*p4, 1, 3.002, expon:k(1, p3, 1/15), gisine
  asig sum a1, a2, a3
  kgate linen 1, .002, p3, .1
  outs asig*(kgate*cos(p6*$M_PI_4)), asig*(kgate*sin(p6*$M_PI_4))
endin
instr Score
  ik = 319
  while ik >= 0 do
    schedule 1, ik/6, 2.5, cpsmidinn(45+(ik*7)%32), 200, (ik*.37)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 55.66666667
</CsScore>
</CsoundSynthesizer>
