<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gicurve ftgen 0, 0, 1025, -3, -1, 1, 0, 1, 0, -4, 0, 4.8
instr 1
  ax oscili linseg:k(100, .1, 510, p3-.1, 250), p4, gisine
  out tablei:a(ax, gicurve, 0, 512)*linseg:k(0, .05, p5, .1, .8*p5, p3-.35, .8*p5, .2, 0)
endin
instr Score
  ik = 1279
  while ik >= 0 do
    schedule 1, ik/16, 1.5, 140+(ik*61.3)%620, 70
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 81.4375
</CsScore>
</CsoundSynthesizer>
