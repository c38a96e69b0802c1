<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
instr 1
  klevel linseg 0, .02, .8, .1, .72, p3-.22, .72, .1, 0
  abreath = klevel+rand:a(.03*klevel, p4/1000)
  aback delayr int(sr/p4/2)/sr
  aacross = -.95*tone:a(aback, 3000)-abreath
  delayw abreath+aacross*limit:a(.7-.3*aacross, -1, 1)
  out aback*p5
endin
instr Score
  ik = 399
  while ik >= 0 do
    schedule 1, ik/4, 1.5, 140+(ik*53.7)%220, 250
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 101.25
</CsScore>
</CsoundSynthesizer>
