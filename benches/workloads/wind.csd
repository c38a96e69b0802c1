<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
instr 1
  anoise rand linseg:k(0, p3/3, p5, 2*p3/3, 0), rnd(1), 1
  asig reson anoise, p4+randi:k(p4/3, 2, rnd(1)), 60, 1
  kangle line (1+p6)*$M_PI_4, p3, (1-p6)*$M_PI_4
  outs asig*cos(kangle), asig*sin(kangle)
endin
instr Score
  ik = 159
  while ik >= 0 do
    schedule 1, ik/2, 6, 300+(ik*211.3)%1200, 4000, (ik*.61)%2-1
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 85.5
</CsScore>
</CsoundSynthesizer>
