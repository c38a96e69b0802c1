<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gabus init 0
instr 1
  vincr gabus, rand:a(linseg:k(0, .05, p5, .2, .6*p5, p3-.45, .6*p5, .2, 0), rnd(1), 1)
endin
instr 2
  asweep oscili .002, .25, gisine
  adull butterlp gabus, 3000
  outs adull+flanger:a(adull, .003+asweep, .6, .01), adull+flanger:a(adull, .003-asweep, .6, .01)
  clear gabus
endin
instr Score
  schedule 2, 0, 200
  ik = 199
  while ik >= 0 do
    schedule 1, ik, 1, 0, 900
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 200
</CsScore>
</CsoundSynthesizer>
