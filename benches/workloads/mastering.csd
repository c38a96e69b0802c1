<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
opcode Equalised, a, a
  ax xin
  ax rbjeq butterhp:a(ax, 25), 100, ampdb(3), 1, 1, 10
  ax rbjeq ax, 300, ampdb(-2.5), 1.4, 1, 8
  ax rbjeq ax, 2500, ampdb(1.5), .8, 1, 8
  xout rbjeq:a(ax, 10000, ampdb(-3), 1, 1, 12)
endop
instr 1
  kswell = 600+oscili:k(400, .4, gisine)
  aleft Equalised rand:a(kswell, .2, 1)
  aright Equalised rand:a(kswell, .6, 1)
  ; Both gains are worked out once a block, from its peak, which is far faster than compress2.
  kpeak max max_k(aleft, 1, 1), max_k(aright, 1, 1)
  kcrest init 0
  kheld init 0
  kcrest max kpeak, kcrest+(kpeak*.8-kcrest)*(1-exp(-1/(.15*kr)))
  kgain = 2.5/sqrt(max(1, port:k(kcrest, .007)/400))
  kheld max kpeak*kgain, kheld*exp(-1/(.13*kr))
  kgain *= 1900/max(1900, kheld)
  outs aleft*kgain, aright*kgain
endin
instr Score
  schedule 1, 0, 120
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 120
</CsScore>
</CsoundSynthesizer>
