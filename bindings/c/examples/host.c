/* Plays a held note under a moving filter, and writes two seconds of raw 32-bit stereo floats to a file.
 *
 *     cargo build --release -p muvm-c
 *     cc bindings/c/examples/host.c -Ibindings/c/include -Ltarget/release -lmuvm_c -Wl,-rpath,"$PWD/target/release" -o host
 *     ./host pad.f32
 */
#include <stdio.h>
#include <stdlib.h>

#include "muvm.h"

enum { RATE = 48000, CHANNELS = 2, BLOCK = 480 };

static const char *const SOURCE =
    "VARIABLE /CUTOFF;\n"
    "CUTOFF←200;\n"
    "INSTRUMENT PAD(HZ, AMP);\n"
    "  PAN(LOWPASS(SAW(ADSR(AMP, .05, .1, .8, .25), HZ), CUTOFF, 1), 0);\n"
    "END;\n";

/* Shows the engine's errors, warnings and printing, and gives up after a call that failed. */
static void check(muvm_engine *engine, muvm_status status) {
    const muvm_message *message;
    while ((message = muvm_next_message(engine))) {
        fputs(message->text, stderr);
        muvm_free_message(message);
    }
    if (status != MUVM_OK) {
        fprintf(stderr, "muvm gave the status %d\n", (int)status);
        exit(1);
    }
}

int main(int argc, char **argv) {
    FILE *file = argc == 2 ? fopen(argv[1], "wb") : NULL;
    if (!file) {
        fputs("give the name of a file that can be written\n", stderr);
        return 2;
    }

    muvm_engine *engine;
    if (muvm_create(&engine) != MUVM_OK) return 1;
    check(engine, muvm_set_option(engine, MUVM_OPTION_RATE, RATE));
    check(engine, muvm_set_option(engine, MUVM_OPTION_CHANNELS, CHANNELS));
    /* A file takes its sound faster than real time. Leave this out when a sound card asks for the blocks. */
    check(engine, muvm_set_option(engine, MUVM_OPTION_OFFLINE, 1));
    check(engine, muvm_compile(engine, "pad", SOURCE));

    const double fields[] = {110, 1000};
    uint64_t note;
    check(engine, muvm_hold(engine, MUVM_NOW, "PAD", fields, 2, &note));
    check(engine, muvm_release(engine, RATE * 3 / 2, note));

    float block[BLOCK * CHANNELS];
    for (int frame = 0; frame < 2 * RATE; frame += BLOCK) {
        check(engine, muvm_set(engine, MUVM_NOW, "CUTOFF", 200 + 2000.0 * frame / RATE));
        check(engine, muvm_process(engine, NULL, block, BLOCK));
        if (fwrite(block, sizeof block, 1, file) != 1) return 1;
    }
    muvm_destroy(engine);
    return fclose(file) != 0;
}
