<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gasum init 0
opcode Modes, 0, aii
  ax, ihertz, ik xin
  vincr gasum, reson:a(ax, ihertz*ik^1.13, 8+ik, 1)
  if ik < 40 then
    Modes ax, ihertz, ik+1
  endif
endop
instr 1
  Modes rand:a(expon:k(p5, p3, p5/100), rnd(1), 1), p4, 1
  out gasum
  clear gasum
endin
instr Score
  ik = 19
  while ik >= 0 do
    schedule 1, 3*ik, 3, 90+(ik*37.7)%110, 1500
    ik -= 1
  od
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 60
</CsScore>
</CsoundSynthesizer>
