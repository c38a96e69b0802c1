<CsoundSynthesizer>
<CsInstruments>
sr = 48000
ksmps = 64
nchnls = 1
0dbfs = 2048
gisine ftgen 0, 0, 1024, 10, 1
gitables vco2init 1, -1, 1.1, 256, 2048
#define BAND(HERTZ) #rms:k(butterbp:a(avoice, $HERTZ, $HERTZ/4)), butterbp:a(acarrier, $HERTZ, $HERTZ/4)#
instr 1
  avoice butterbp rand:a(40, .5, 1), 1500+oscili:k(1100, 1.7, gisine), 600
  acarrier vco2 300, p4
  asig mac $BAND(200), $BAND(300), $BAND(450), $BAND(680), $BAND(1000),
    $BAND(1500), $BAND(2300), $BAND(3400), $BAND(5100), $BAND(7600)
  out asig
endin
instr Score
  schedule 1, 0, 60, 98
endin
</CsInstruments>
<CsScore>
i "Score" 0 0
f 0 60
</CsScore>
</CsoundSynthesizer>
