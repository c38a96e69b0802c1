<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
instr 1
  ax rand linseg:k(0, .1, p5, .2, .7*p5, p3-.6, .7*p5, .3, 0), p2/100+.1, 1
  isecond = 2800-1.7*p4
  ax = butterbp:a(ax, p4, p4/8)+.7*butterbp:a(ax, isecond, isecond/12)+.4*butterbp:a(ax, 2900, 2900/15)
  outs ax*cos(p6*$M_PI_4), ax*sin(p6*$M_PI_4)
endin
instr Score
  ik = 359
  while ik >= 0 do
    schedule 1, ik/6, 2, 300+(ik*131.1)%500, 1500, (ik*.43)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 61.83333333
</CsScore>
</CsoundSynthesizer>
