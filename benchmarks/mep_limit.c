/* The limit for speed.py: gpforge's steady-state MEP on the 3-bit multiplier, written for that one task.
 * It does the same work as the engine, with the same early exit, but every size is a constant, a gene takes four
 * bytes, and nothing is called through a pointer. The compiler vectorises the crossover and the counting of bits.
 * Usage: mep_limit SECONDS SEED. It prints candidates a second, and the fewest wrong bits that it reached. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { INPUTS = 6, OUTPUTS = 6, GENES = 100, PADDED = 104, POPULATION = 100, MUTATIONS = 2, PATIENCE = 500000 };
enum { DAUGHTER = POPULATION, SON, NO_CUTOFF = 64 * OUTPUTS, TAKEN = 1 << 20 };

/* A gate is (a & b & both) ^ (a & left) ^ (b & right), so that running one needs no branch. */
typedef struct { uint64_t both, left, right, unused; } Gate;
static const Gate GATES[] = {{-1, 0, 0}, {-1, -1, 0}, {0, -1, -1}}; /* The thesis's 6, 7 and 10. */
enum { GATE_COUNT = sizeof GATES / sizeof *GATES };

typedef union { uint8_t symbol[4]; uint32_t word; } Gene; /* A gate, and its two arguments. */
typedef struct { _Alignas(64) Gene genes[128]; } Genome;

static Genome genomes[POPULATION + 2];
static int errors[POPULATION + 2], heap[POPULATION];
static _Alignas(64) uint64_t values[PADDED], wanted[OUTPUTS], numbers[PADDED], keys[PADDED], position;

static uint64_t random_bits(void) { /* SplitMix64, as in the engine. */
    uint64_t z = position += 0x9E3779B97F4A7C15;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9;
    z = (z ^ z >> 27) * 0x94D049BB133111EB;
    return z ^ z >> 31;
}

static int below(int n) { return (random_bits() & 0xFFFFFFFF) * n >> 32; }

/* The fewest wrong bits of any gene for an output, times 256, plus that gene. `keys` can rule genes out. */
static inline uint64_t best_gene(uint64_t wanted, const uint64_t *keys) {
    uint64_t best = UINT64_MAX;
    for (int g = 0; g < PADDED; g++) {
        uint64_t key = (uint64_t)__builtin_popcountll(values[g] ^ wanted) << 8 | keys[g];
        best = key < best ? key : best;
    }
    return best;
}

/* Each output takes the best gene that is still free. It stops as soon as the error is past the cutoff. */
static int score(const Gene *genes, int cutoff) {
    int error = 0, chosen[OUTPUTS], k = 0;
#pragma GCC unroll 4
    for (int g = INPUTS; g < GENES; g++) {
        const Gate *gate = &GATES[genes[g].symbol[0]];
        uint64_t a = values[genes[g].symbol[1]], b = values[genes[g].symbol[2]];
        values[g] = (a & gate->left) ^ (b & (gate->right ^ (a & gate->both)));
    }
    for (; k < OUTPUTS && error <= cutoff; k++) {
        uint64_t best = best_gene(wanted[k], numbers);
        if (keys[best & 255] & TAKEN) best = best_gene(wanted[k], keys);
        keys[chosen[k] = best & 255] |= TAKEN;
        error += best >> 8;
    }
    while (k--) keys[chosen[k]] = chosen[k];
    return error;
}

static void cross(const Gene *mother, const Gene *father, Gene *restrict daughter, Gene *restrict son) {
    for (int first = 0; first < GENES; first += 32) {
        uint32_t choices = random_bits();
        for (int g = 0; g < 32; g++) {
            uint32_t a = mother[first + g].word, b = father[first + g].word, swap = (a ^ b) & -(choices >> g & 1);
            daughter[first + g].word = a ^ swap, son[first + g].word = b ^ swap;
        }
    }
}

static void redraw(Gene *genes, int g, int symbol) { genes[g].symbol[symbol] = below(symbol ? g : GATE_COUNT); }

static int tournament(void) {
    int one = below(POPULATION), other = below(POPULATION);
    return errors[one] > errors[other] ? other : one;
}

static void sift_down(int at) { /* The worst individual is first in the heap. */
    int slot = heap[at];
    for (int child; (child = 2 * at + 1) < POPULATION; heap[at] = heap[child], at = child) {
        child += child + 1 < POPULATION && errors[heap[child + 1]] > errors[heap[child]];
        if (errors[slot] > errors[heap[child]]) break;
    }
    heap[at] = slot;
}

static void fill(void) {
    for (int slot = 0; slot < POPULATION; slot++) {
        for (int at = 3 * INPUTS; at < 3 * GENES; at++) redraw(genomes[slot].genes, at / 3, at % 3);
        errors[heap[slot] = slot] = score(genomes[slot].genes, NO_CUTOFF);
    }
    for (int at = POPULATION / 2; at >= 0; at--) sift_down(at);
}

/* Breeds and scores two children, and returns the better one's error. */
static int step(void) {
    const Genome *mother = &genomes[tournament()], *father = &genomes[tournament()];
    int worst = heap[0], cutoff = errors[worst];
    if (below(10) < 9) cross(mother->genes, father->genes, genomes[DAUGHTER].genes, genomes[SON].genes);
    else genomes[DAUGHTER] = *mother, genomes[SON] = *father;
    for (int n = 0; n < 2 * MUTATIONS; n++)
        redraw(genomes[DAUGHTER + n % 2].genes, INPUTS + below(GENES - INPUTS), below(3));
    errors[DAUGHTER] = score(genomes[DAUGHTER].genes, cutoff);
    errors[SON] = score(genomes[SON].genes, errors[DAUGHTER] < cutoff ? errors[DAUGHTER] : cutoff);
    int child = errors[SON] > errors[DAUGHTER] ? DAUGHTER : SON;
    if (errors[child] <= cutoff) genomes[worst] = genomes[child], errors[worst] = errors[child], sift_down(0);
    return errors[child];
}

static double now(void) {
    struct timespec time;
    timespec_get(&time, TIME_UTC);
    return time.tv_sec + 1e-9 * time.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 3) return fputs("usage: mep_limit SECONDS SEED\n", stderr), 2;
    double started = now(), seconds = atof(argv[1]);
    int64_t scored = 0, improved = -PATIENCE, lowest = NO_CUTOFF, best = NO_CUTOFF;
    position = atoi(argv[2]);
    for (int g = 0; g < PADDED; g++) numbers[g] = keys[g] = g < GENES ? g : TAKEN;
    for (int row = 0; row < 64; row++)
        for (int bit = 0; bit < 6; bit++) {
            values[bit] |= (uint64_t)(row >> bit & 1) << row;
            wanted[bit] |= (uint64_t)((row & 7) * (row >> 3) >> bit & 1) << row;
        }
    while (now() < started + seconds) {
        if (scored - improved >= PATIENCE) fill(), improved = scored += POPULATION, lowest = NO_CUTOFF;
        for (int n = 0; n < 1000; n++, scored += 2) {
            int error = step();
            if (error < lowest) lowest = error, improved = scored;
        }
        best = lowest < best ? lowest : best;
    }
    printf("%.0f %d\n", scored / (now() - started), (int)best);
    return 0;
}
