<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
giwave ftgen 0, 0, 512, 10, 1, .5, .4, .3, 0, .2
gabus init 0
instr 1
  vincr gabus, oscili:a(linen:k(p5, .01, p3, .1), p4, giwave)
endin
instr 2
  aright init 0
  ; Reading `aright` from the last block adds 64 samples to the loop.
  aleft atone butterlp:a(delay:a(gabus+.7*aright, .375), 2500), 120
  aright atone butterlp:a(delay:a(.7*aleft, .25-63/sr), 2500), 120
  outs gabus+aleft, gabus+aright
  clear gabus
endin
instr Score
  schedule 2, 0, 180
  ik = 359
  while ik >= 0 do
    schedule 1, ik/2, .2, 220+(ik*67.3)%520, 500
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 180
</CsScore>
</CsoundSynthesizer>
