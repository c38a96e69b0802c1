<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gitables vco2init 1, -1, 1.1, 256, 2048
instr 1
  klevel linseg 0, .2, p5, .2, .8*p5, p3-.8, .8*p5, .4, 0
  ax vco2 klevel, p4+oscili:k(.012*p4, 5.3, gisine)
  a1 butterbp ax, line:k(730, p3, 300), 90
  a2 butterbp ax, line:k(1090, p3, 2200), 110
  a3 butterbp ax, 2600, 160
  a4 butterbp ax, 3400, 250
  asig mac 1, a1, .6, a2, .3, a3, .2, a4
  outs asig*cos(p6*$M_PI_4), asig*sin(p6*$M_PI_4)
endin
instr Score
  ik = 179
  while ik >= 0 do
    schedule 1, ik/4, 3, 100+(ik*47.9)%200, 500, (ik*.43)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 47.75
</CsScore>
</CsoundSynthesizer>
