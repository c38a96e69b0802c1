<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 8192, 10, 1
gabus init 0
instr 1
  gabus += oscili:a(expon:k(p5, p3, p5/100), p4, gisine)
endin
instr 2
  aleft multitap gabus, 523/sr, .7, 1334/sr, .5, 2454/sr, .4, 3830/sr, .3
  aright multitap gabus, 691/sr, .7, 1502/sr, .5, 2622/sr, .4, 3998/sr, .3
  outs gabus+tone:a(aleft, 4000), gabus+tone:a(aright, 4000)
  gabus = 0
endin
instr Score
  ik = 719
  while ik >= 0 do
    schedule 1, ik/4, .25, 300+(ik*137.51)%1200, 500
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
i 2 0 180
f 0 180
</CsScore>
</CsoundSynthesizer>
