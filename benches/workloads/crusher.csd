<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gitables vco2init 16, -1, 1.1, 256, 2048
gabus init 0
instr 1
  gabus += vco2:a(linseg:k(0, .01, p5, .1, .6*p5, p3-.21, .6*p5, .1, 0), p4, 12)
endin
instr 2
  out butterlp:a(64*round:a(fold:a(gabus, 6)/64), 5000)
  gabus = 0
endin
instr Score
  ik = 959
  while ik >= 0 do
    schedule 1, ik/4, .25, 180+(ik*67.3)%520, 900
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
i 2 0 240
f 0 240
</CsScore>
</CsoundSynthesizer>
