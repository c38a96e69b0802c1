<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisound ftgen 0, 0, -60000, -2, 0
ik = 0
while ik < 60000 do
  tableiw exp(-ik/40000)*sin(.034*ik+2*sin(.0481*ik)), ik, gisound
  ik += 1
od
instr 1
  asig poscil linen:k(p5, .004, p3, .2), p4*sr/60000, gisound
  asig tone asig, p6
  outs asig*cos(p7*$M_PI_4), asig*sin(p7*$M_PI_4)
endin
instr Score
  ik = 999
  while ik >= 0 do
    schedule 1, ik/20, 1, 2^((ik*7)%24/12-1.7), 150, 2500+(ik*911)%4000, (ik*.37)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 50.95
</CsScore>
</CsoundSynthesizer>
