<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 2
0dbfs = 2048
gisine ftgen 0, 0, 512, 10, 1
instr 1
  ax oscili expon:k(p5, p3, p5/1000), p4, gisine
  outs ax*p6, ax*(1-p6)
endin
instr Score
  ik = 199
  while ik >= 0 do
    ihertz = 300+(ik*113.3)%600
    schedule 1, ik/2, 4, .56*ihertz, 100, .3
    schedule 1, ik/2, 3.6, .56*ihertz+1, 67, .7
    schedule 1, ik/2, 2.6, .92*ihertz, 100, .4
    schedule 1, ik/2, 2.2, .92*ihertz+1.7, 180, .6
    schedule 1, ik/2, 1.3, 1.19*ihertz, 267, .5
    schedule 1, ik/2, 1.4, 1.7*ihertz, 167, .2
    schedule 1, ik/2, 1, 2*ihertz, 146, .8
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 103.5
</CsScore>
</CsoundSynthesizer>
