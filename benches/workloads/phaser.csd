<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
giwave ftgen 0, 0, 512, 10, 1, .5, .4, .3, 0, .2
gabus init 0
instr 1
  vincr gabus, oscili:a(linen:k(p5, .01, p3, .1), p4, giwave)
endin
instr 2
  ksweep oscili 700, .3, gisine
  outs gabus+phaser1:a(gabus, 1000+ksweep, 6, .6), gabus+phaser1:a(gabus, 1000-ksweep, 6, .6)
  clear gabus
endin
instr Score
  schedule 2, 0, 150
  ik = 299
  while ik >= 0 do
    schedule 1, ik/2, .5, 110+(ik*67.3)%330, 400
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 150
</CsScore>
</CsoundSynthesizer>
