<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gabus init 0
instr 1
  vincr gabus, vco2:a(expon:k(p5, p3, p5/10), p4)
endin
instr 2
  ; follow2 settles lower than FOLLOW does, and is turned up to match.
  khertz = 300+3.2*downsamp:k(follow2:a(gabus, .035, .7))
  out butterbp:a(gabus, khertz, khertz/4)
  clear gabus
endin
instr Score
  schedule 2, 0, 240
  ik = 479
  while ik >= 0 do
    schedule 1, ik/2, .5, 82+(ik*37.3)%165, 800
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 240
</CsScore>
</CsoundSynthesizer>
