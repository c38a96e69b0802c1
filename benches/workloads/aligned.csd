<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 8192, 10, 1
gibell ftgen 0, 0, 513, -2, 0
ik = 0
while ik <= 512 do
  tableiw exp(-((ik/128)^2)), ik, gibell
  ik += 1
od
instr 1
  klevel linseg 0, .05, 1, .1, .8, p3-.35, .8, .2, 0
  out oscili:a(klevel*p5, p6*p4, gisine, .25)*table:a(abs(oscili:a(line:k(128, p3, 500), p4/2, gisine)), gibell)
endin
instr Score
  ik = 719
  while ik >= 0 do
    schedule 1, ik/10, 1.5, 110+(ik*57.7)%220, 150, 3+ik%5
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 73.4
</CsScore>
</CsoundSynthesizer>
