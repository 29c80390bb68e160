// Any layout gives the packed arrays' result, bit for bit, and what lies between the elements is left alone.

#include <math.h>
#include <stdlib.h>

#include "host.h"

// Every call that takes arrays.
static void exercise(host *h, cslr_summary *summary) {
    const cslr_array *f = h->field;
    OK(init_moments(h));
    run(h, 1);
    run_3d(h, true);
    run_3d(h, false);
    OK(cslr_summarise_strided(h->solver, &f[AIR], &f[Q], summary));
    OK(cslr_get_moments_strided(h->solver, &f[MOMENTS], &f[LATTICE]));
    OK(cslr_set_moments_strided(h->solver, &f[LATTICE], &f[MOMENTS]));
    OK(cslr_advect_density_strided(h->solver, 0.5, &f[EAST], &f[NORTH], &f[Q], &f[MOMENTS]));
}

static cslr_array filled_with_nan(int32_t precision, int64_t length) {
    cslr_array store = new_array(precision, 1, &length);
    for (int64_t k = 0; k < length; k++) set(&store, k, NAN);
    return store;
}

// Moves the packed host's fields into the other's, runs both, and frees both and the stores.
static void compare(host *packed, host *laid_out, cslr_array *stores, int store_count) {
    cslr_summary expected[3], summary[3];
    laid_out->field[MOMENTS] = duplicate(&packed->field[MOMENTS]);
    for (int f = 0; f < MOMENTS; f++) copy(&laid_out->field[f], &packed->field[f]);
    exercise(packed, expected);
    exercise(laid_out, summary);
    CHECK(same_state(packed, laid_out));
    for (int t = 0; t < 3; t++) CHECK(summary[t].mass == expected[t].mass);

    size_t numbers = 0, wanted = 0;
    for (int f = 0; f < MOMENTS; f++) wanted += elements(&packed->field[f]);
    for (int s = 0; s < store_count; s++) {
        for (size_t k = 0; k < elements(&stores[s]); k++) numbers += !isnan(get(&stores[s], k));
        free(stores[s].data);
    }
    CHECK(numbers == wanted);
    free(laid_out->field[MOMENTS].data);
    stop(packed);
}

// order lists the dimensions from fastest to slowest; bit d of `reversed` runs dimension d backward.
static void halos_and_orders_change_nothing(int32_t precision, const int order[5], int halo, int reversed) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, precision);
    config.levels = 5;
    host packed = start(&config, 1.5), laid_out = packed;
    cslr_array stores[MOMENTS];
    for (int f = 0; f < MOMENTS; f++) {
        cslr_array *a = &laid_out.field[f];
        int64_t length = 1, first = 0;
        for (int k = 0; k < 5; k++) {
            int d = order[k], margin = d < 2 ? halo : 0, backward = reversed >> d & 1;
            if (d >= a->rank) continue;
            a->strides[d] = backward ? -length : length;
            first += length * (backward ? margin + a->shape[d] - 1 : margin);
            length *= a->shape[d] + 2 * margin;
        }
        stores[f] = filled_with_nan(precision, length);
        a->data = address(&stores[f], first);
    }
    compare(&packed, &laid_out, stores, MOMENTS);
}

// All fields are members of one array of structs, so every one lies within the bounds of the others.
static void interleaved_fields_are_accepted(int32_t precision) {
    enum { MEMBERS = Q + 2 * 3, SIDE = 2 * 8 + 1 };
    cslr_config config = small_config(CSLR_SCHEME_QUARTIC, precision);
    host packed = start(&config, 1.5), laid_out = packed;
    const int64_t strides[] = {MEMBERS, MEMBERS * SIDE, MEMBERS * SIDE * SIDE, MEMBERS * SIDE * SIDE * 6, 1};
    cslr_array store = filled_with_nan(precision, strides[3] * (config.levels + 1));
    for (int f = 0; f < MOMENTS; f++) {
        for (int d = 0; d < 5; d++) laid_out.field[f].strides[d] = strides[d];
        laid_out.field[f].data = address(&store, f == LATTICE ? Q + 3 : f);
    }
    compare(&packed, &laid_out, &store, 1);
}

static void one_level_of_winds_can_serve_all(void) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    host shared = start(&config, 1), repeated = start(&config, 1);
    for (int f = EAST; f <= NORTH; f++) {
        shared.field[f].strides[3] = 0;
        copy(&repeated.field[f], &shared.field[f]);
    }
    run(&shared, 1);
    run(&repeated, 1);
    CHECK(same_state(&shared, &repeated));
    stop(&shared);
    stop(&repeated);
}

int main(void) {
    const int standard[] = {0, 1, 2, 3, 4}, levels_first[] = {3, 0, 1, 2, 4}, tracers_first[] = {4, 3, 1, 0, 2};
    for (int32_t precision = CSLR_DOUBLE; precision <= CSLR_SINGLE; precision++) {
        halos_and_orders_change_nothing(precision, standard, 3, 0);
        halos_and_orders_change_nothing(precision, levels_first, 0, 1 << 3);
        halos_and_orders_change_nothing(precision, tracers_first, 1, 1 << 0 | 1 << 4);
        interleaved_fields_are_accepted(precision);
    }
    one_level_of_winds_can_serve_all();
    return 0;
}
