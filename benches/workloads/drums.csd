<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
instr 1
  asig oscili expon:k(.7*p4, p3, .7*p4/300), 45+expon:k(130, p3, .1), gisine
  outs asig, asig
endin
instr 2
  anoise butterbp rand:a(expon:k(p4, p3, p4/300), rnd(1), 1), 3000, 4000
  asig = anoise+oscili:a(expon:k(p4/2, p3, p4/9000), 185, gisine)
  outs .8*asig, .6*asig
endin
instr 3
  asig butterhp rand:a(expon:k(p4, p3, p4/300), rnd(1), 1), 7000
  outs .5*asig, .85*asig
endin
instr Score
  ik = 359
  while ik >= 0 do
    schedule 3, ik/2+.375, .125, 200
    schedule 3, ik/2+.25, .1, 300
    schedule 2, ik/2+.25, .25, 900
    schedule 3, ik/2+.125, .1, 200
    schedule 3, ik/2, .1, 400
    schedule 1, ik/2, .5, 1200
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 180
</CsScore>
</CsoundSynthesizer>
