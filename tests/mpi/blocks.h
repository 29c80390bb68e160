// Each rank runs the whole sphere by itself, and holds its blocks against that.

#ifndef BLOCKS_H
#define BLOCKS_H

#include "cslr_mpi.h"
#include "host.h"

enum { N = 12, MOST_BLOCKS = 64 };

typedef struct {
    cslr_block blocks[MOST_BLOCKS];
    int32_t count;
} layout;

// This rank's share of "PXxPY" blocks on each panel, or of "uneven" ones. Those are 1 to 7 cells wide and are
// dealt out in no order; with more than two ranks, the second gets none.
layout deal(const char *name);

// A host on the blocks, with the fields of `whole` and new moments. Unused parts of its arrays hold NaN.
host split(const host *whole, const layout *mine, int32_t threads);

// Copies this rank's blocks out of an array of the whole sphere.
void cut(const cslr_array *part, const cslr_array *whole, const layout *mine);
// Whether `part` holds the same bits as `cut` would give it.
bool is_cut_from(const cslr_array *part, const cslr_array *whole, const layout *mine);
// The same of all fields but the moments.
bool agree(const host *part, const host *whole, const layout *mine);

// Gives a level the fluxes of eddies a few cells wide. They leave each cell's air as it is, but from a strength of
// about 0.02 one sweep alone would empty it.
void make_eddies(host *whole, int level, double strength);

int world_rank(void);

#endif
