<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gabus init 0
instr 1
  vincr gabus, butterlp:a(rand:a(expon:k(p5, p3, p5/100), rnd(1), 1), p4)
endin
instr 2
  aleft, aright freeverb gabus, gabus, .5, .5, sr
  adry = .3*gabus
  outs adry+aleft, adry+aright
  clear gabus
endin
instr Score
  schedule 2, 0, 100
  ik = 399
  while ik >= 0 do
    schedule 1, ik/4, .2, 1000+(ik*377)%2000, 4000
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 100
</CsScore>
</CsoundSynthesizer>
