/* The practical limit for engine_speed.py: score MEP chromosomes on the 3-bit multiplier, and nothing else.
 * Usage: score_limit SECONDS. It prints chromosomes a second, and a checksum that keeps the work alive. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { INPUTS = 6, OUTPUTS = 6, GENES = 100, POOL = 100 };

/* A gate is an XOR of products of its arguments, so that running one needs no branch. */
typedef struct { int32_t gate, a, b; } Gene;
static uint64_t masks[16][4], values[GENES], wanted[OUTPUTS];
static Gene pool[POOL][GENES];

static uint64_t score(const Gene *genes) {
    uint64_t total = 0, keys[GENES];
    for (int g = INPUTS; g < GENES; g++) {
        const uint64_t *m = masks[genes[g].gate], a = values[genes[g].a], b = values[genes[g].b];
        values[g] = m[0] ^ (m[1] & a) ^ (b & (m[2] ^ (m[3] & a)));
    }
    for (int g = 0; g < GENES; g++) keys[g] = g;
    for (int k = 0; k < OUTPUTS; k++) { /* Each output takes the best gene that is still free. */
        uint64_t best = UINT64_MAX;
        for (int g = 0; g < GENES; g++) {
            uint64_t key = (uint64_t)__builtin_popcountll(values[g] ^ wanted[k]) << 8 | keys[g];
            best = key < best ? key : best;
        }
        keys[best & 255] |= 1u << 30;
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
