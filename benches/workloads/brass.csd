<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 8192, 10, 1
instr 1
  klevel linseg 0, .06, 1, .2, .7, p3-.46, .7, .2, 0
  out tone:a(buzz:a(klevel*p5, p4, int(10000/p4), gisine), 500+3000*klevel)
endin
instr Score
  ik = 479
  while ik >= 0 do
    schedule 1, ik/8, 1.5, 110+(ik*63.1)%330, 900
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 61.375
</CsScore>
</CsoundSynthesizer>
