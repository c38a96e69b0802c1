<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 512, 10, 1
gireed ftgen 0, 0, 512, 10, 1, .2, .6, 0, .35, 0, .15
instr 1
  klevel linseg 0, .04, p5, p3-.14, .7*p5, .1, 0
  kpitch = p4+oscil:k(.006*p4, 5.8, gisine)+randi:k(.004*p4, 16, p6)
  asig oscil klevel, kpitch, gireed
  outs asig*p6, asig*(1-p6)
endin
instr Score
  ik = 4799
  while ik >= 0 do
    schedule 1, ik/64, .5, 130+(ik*83.77)%760, 80, (ik*.29)%1
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 75.484375
</CsScore>
</CsoundSynthesizer>
