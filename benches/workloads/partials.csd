<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 8192, 10, 1
giratios ftgen 0, 0, 128, -7, 1, 128, 129
instr 1
  icount = int(12000/p4)
  ilevels ftgentmp 0, 0, 128, -2, 0
  idecays ftgentmp 0, 0, 128, -2, 0
  ik = 1
  while ik <= icount do
    tableiw p5/ik, ik-1, ilevels
    tableiw (10+3*ik)^(-1/(p3*kr)), ik-1, idecays
    ik += 1
  od
  out adsynt:a(1, p4, gisine, giratios, ilevels, icount)
  vmultv ilevels, idecays, icount
endin
instr Score
  ik = 79
  while ik >= 0 do
    schedule 1, ik/2, 2, cpsmidinn(45+(ik*7)%24), 300
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 41.5
</CsScore>
</CsoundSynthesizer>
