<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
giforce ftgen 0, 0, 1024, -7, 1, 184, 1, 0, -.2195, 840, -.2195
instr 1
  ; pluck keeps its overtones a little longer, and is turned down to match.
  asig pluck expon:k(.94*p5, 3, .94*p5/1000), p4, p4, giforce, 1
  outs asig*cos(p6*$M_PI_4), asig*sin(p6*$M_PI_4)
endin
instr Score
  ik = 719
  while ik >= 0 do
    schedule 1, ik/8, 2.5, 82+(ik*59.3)%330, 300, (ik*.31)%2
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 92.375
</CsScore>
</CsoundSynthesizer>
