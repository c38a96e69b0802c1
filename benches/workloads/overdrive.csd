<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
; A table is quicker than tanh.
gicurve ftgen 0, 0, 4097, "tanh", -8, 8, 0
gabus init 0
instr 1
  klevel expon p5, p3, p5/20
  vincr gabus, oscili:a(klevel, p4, gisine)+oscili:a(.7*klevel, 1.498*p4, gisine)
endin
instr 2
  ax tablei atone:a(gabus, 100)*2.56, gicurve, 0, 2048
  ax tablei tone:a(ax, 5000)*1024, gicurve, 0, 2048
  out butterlp:a(butterhp:a(ax, 80), 4000)*(700+oscili:k(200, 5, gisine))
  clear gabus
endin
instr Score
  schedule 2, 0, 180
  ik = 359
  while ik >= 0 do
    schedule 1, ik/2, .5, cpsmidinn(40+(ik*5)%17), 400
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 180
</CsScore>
</CsoundSynthesizer>
