<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
instr 1
  ax mpulse p5, 0
  a1 reson ax, p4, 1.5, 1
  a2 reson ax, 2.32*p4, 2, 1
  a3 reson ax, 4.25*p4, 2.6, 1
  a4 reson ax, 6.63*p4, 3.3, 1
  a5 reson ax, 9.38*p4, 4, 1
  a6 reson ax, 12.5*p4, 5, 1
  a7 reson ax, 15.9*p4, 6, 1
  a8 reson ax, 19.7*p4, 7.5, 1
  a9 reson ax, 23.8*p4, 9, 1
  a10 reson ax, 28.2*p4, 11, 1
  out sum:a(a1, a2, a3, a4, a5, a6, a7, a8, a9, a10)
endin
instr Score
  ik = 149
  while ik >= 0 do
    schedule 1, ik/3, 2, 150+(ik*71.3)%400, 200000
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 51.66666667
</CsScore>
</CsoundSynthesizer>
