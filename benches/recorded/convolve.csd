<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 1
; The benchmark defines one of these macros, to find the fastest opcode with partitions of 128 samples.
giroom ftgen 0, 0, -96000, -1, "room.wav", 0, 0, 0
instr 1
  ain soundin "notes.wav"
#ifdef ftconv
  awet ftconv ain, giroom, 128
#end
#ifdef liveconv
  awet liveconv ain, giroom, 128, (timeinstk() == 1 ? 1 : 0), 0
#end
#ifdef pconvolve
  awet pconvolve ain, "room.wav", 128
#end
  out awet
endin
</CsInstruments>
<CsScore>
i 1 0 30
</CsScore>
</CsoundSynthesizer>
