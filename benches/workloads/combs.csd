<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
instr 1
  klevel linseg 0, .002, 1, p3-.202, 1, .2, 0
  ax tone comb:a(rand:a(expon:k(p5, p3, p5/1000), p2/100+.1, 1), p4/sr*log(.001)/log(.9), (p4+.01)/sr), 2580  ; tone passes as much noise at 2580 Hz as LOWPASS1 does at 3000
  outs ax*(klevel*cos(p6*$M_PI_4)), ax*(klevel*sin(p6*$M_PI_4))
endin
instr Score
  ik = 599
  while ik >= 0 do
    schedule 1, ik/8, 2, 100+(ik*37)%300, 300, (ik*.37)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 76.875
</CsScore>
</CsoundSynthesizer>
