/* The practical limit for engine_speed.py: score MEP chromosomes on the 3-bit multiplier, and nothing else.
 * Usage: score_limit SECONDS. It prints chromosomes a second, and a checksum that keeps the work alive. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { INPUTS = 6, OUTPUTS = 6, GENES = 100, PADDED = 128, POOL = 100 };

/* A gate is an XOR of products of its arguments, so that running one needs no branch. */
typedef struct { int32_t gate, a, b; } Gene;
static uint64_t masks[16][4], values[GENES], wanted[OUTPUTS];
static Gene pool[POOL][GENES];

static uint64_t score(const Gene *genes) {
    uint64_t total = 0;
    uint8_t wrong[OUTPUTS][PADDED], taken[PADDED] = {0};
    memset(taken + GENES, 255, PADDED - GENES);
    memset(wrong, 0, sizeof wrong);
    for (int g = 0; g < GENES; g++) {
        if (g >= INPUTS) {
            const uint64_t *m = masks[genes[g].gate], a = values[genes[g].a], b = values[genes[g].b];
            values[g] = m[0] ^ (m[1] & a) ^ (b & (m[2] ^ (m[3] & a)));
        }
        for (int k = 0; k < OUTPUTS; k++) wrong[k][g] = __builtin_popcountll(values[g] ^ wanted[k]);
    }
    for (int k = 0; k < OUTPUTS; k++) { /* Each output takes the best gene that is still free. */
        uint16_t best = UINT16_MAX;
        for (uint16_t g = 0; g < PADDED; g++) {
            uint16_t key = (wrong[k][g] | taken[g]) << 8 | g;
            best = key < best ? key : best;
        }
        taken[best & 255] = 255;
        total += best >> 8;
    }
    return total;
}

int main(int argc, char **argv) {
    double seconds = argc > 1 ? atof(argv[1]) : 1, spent = 0;
    uint64_t scored = 0, checksum = 0;
    for (int row = 0; row < 64; row++)
        for (int bit = 0; bit < 6; bit++) {
            values[bit] |= (uint64_t)(row >> bit & 1) << row;
            wanted[bit] |= (uint64_t)((row & 7) * (row >> 3) >> bit & 1) << row;
        }
    for (int gate = 0; gate < 16; gate++)
        for (int term = 0; term < 4; term++) masks[gate][term] = -(uint64_t)(gate >> term & 1);
    for (int p = 0; p < POOL; p++)
        for (int g = INPUTS; g < GENES; g++) pool[p][g] = (Gene){rand() % 16, rand() % g, rand() % g};
    for (clock_t start = clock(); spent < seconds; spent = (double)(clock() - start) / CLOCKS_PER_SEC)
        for (int n = 0; n < 100000; n++, scored++) checksum += score(pool[n % POOL]);
    printf("%.0f %llu\n", scored / spent, (unsigned long long)checksum);
    return 0;
}
