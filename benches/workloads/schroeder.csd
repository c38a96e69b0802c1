<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gabus init 0
instr 1
  vincr gabus, oscili:a(linseg:k(0, .01, p5, p3-.01, 0), p4, gisine)
endin
instr 2
  ; Each time is the one in which the loop's gain takes off 60 dB.
  awet sum comb:a(gabus, .9197, 1426/sr), comb:a(gabus, 1.1487, 1781/sr), comb:a(gabus, 1.2724, 1973/sr), comb:a(gabus, 1.3530, 2098/sr)
  out gabus+.25*alpass:a(alpass:a(awet, .0968, 240/sr), .0331, 82/sr)
  clear gabus
endin
instr Score
  schedule 2, 0, 200
  ik = 799
  while ik >= 0 do
    schedule 1, ik/4, .25, 200+(ik*137.51)%900, 400
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 200
</CsScore>
</CsoundSynthesizer>
