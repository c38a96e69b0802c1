<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gabus init 0
instr 1
  asig sum oscili:a(1, .5*p4, gisine), oscili:a(.8, p4, gisine), oscili:a(.8, 1.498*p4, gisine), \
    oscili:a(.5, 2*p4, gisine), oscili:a(.3, 2.997*p4, gisine), oscili:a(.3, 4*p4, gisine)
  vincr gabus, asig*linen:k(p5, .005, p3, .02)
endin
instr 2
  aturn oscili 1, 6.2, gisine
  asig vdelay3 gabus, 1+.4*aturn, 2
  outs asig*(.7+.3*aturn), asig*(.7-.3*aturn)
  clear gabus
endin
instr Score
  schedule 2, 0, 80.8
  ik = 399
  while ik >= 0 do
    schedule 1, ik/5, 1, 130+(ik*83.9)%390, 100
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 80.8
</CsScore>
</CsoundSynthesizer>
