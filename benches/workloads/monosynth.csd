<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gitables vco2init 9, -1, 1.1, 256, 2048
instr 1
  asig zdf_ladder vco2:a(p5, p4)+vco2:a(p5/2, p4/2, 10), expon:k(p6, p3, 300), .5+24.5*.5
  out asig*linseg:k(0, .004, 3, .06, 1.8, p3-.094, 1.8, .03, 0)
endin
instr Score
  ik = 1349
  while ik >= 0 do
    schedule 1, ik/6, 1/6, 80+(ik*29.9)%160, 150, 2000+(ik*733)%4000
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 225
</CsScore>
</CsoundSynthesizer>
