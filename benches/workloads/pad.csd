<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gitables vco2init 1, -1, 1.1, 256, 2048
instr 1
  apulse vco2 p5, .502*p4, 2, .5+oscili:k(.3, .7, gisine)
  ax sum vco2:a(p5, .993*p4), vco2:a(p5, p4), vco2:a(p5, 1.008*p4), apulse
  ax rbjeq ax, 1800+oscili:k(1200, .2, gisine), 1, 1.5, 1, 0
  klevel linseg 0, .8, 1, .5, .8, p3-2.3, .8, 1, 0
  outs ax*(klevel*cos(p6*$M_PI_4)), ax*(klevel*sin(p6*$M_PI_4))
endin
instr Score
  ik = 199
  while ik >= 0 do
    schedule 1, ik/3, 4, 130+(ik*73.1)%520, 60, (ik*.41)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 70.33333333
</CsScore>
</CsoundSynthesizer>
