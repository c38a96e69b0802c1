<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gihollow ftgen 0, 0, 2048, 10, 1, 0, .4, 0, .2, 0, .1
gibright ftgen 0, 0, 2048, 10, 1, .7, .5, .5, 0, .3, 0, 0, .2
instr 1
  kpitch = p4+oscili:k(.005*p4, 5, gisine)
  kmix = .5+oscili:k(.5, .8, gisine)
  asig butterlp oscili:a(1-kmix, kpitch, gihollow)+oscili:a(kmix, kpitch, gibright), 6*p4
  klevel linseg 0, .1, p5, .3, .7*p5, p3-.8, .7*p5, .4, 0
  outs asig*(klevel*cos(p6*$M_PI_4)), asig*(klevel*sin(p6*$M_PI_4))
endin
instr Score
  ik = 479
  while ik >= 0 do
    schedule 1, ik/8, 2, 110+(ik*79.7)%550, 170, (ik*.43)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 61.875
</CsScore>
</CsoundSynthesizer>
