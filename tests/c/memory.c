// A steady step takes nothing from the heap, and memory that cannot be had is an error. For glibc.

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#include "host.h"

// These stand in front of the C library's allocator, for the library too.
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t), *__libc_memalign(size_t, size_t);
// Each thread has its own count, because a worker may still be starting. Workers run the same tasks as the caller.
static __thread volatile long allocations;
// Once the count reaches this, every allocation fails.
static __thread volatile long famine = LONG_MAX;
#define COUNTED(call) (allocations++ < famine ? call : NULL)
void *malloc(size_t size) { return COUNTED(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return COUNTED(__libc_calloc(count, size)); }
void *realloc(void *old, size_t size) { return COUNTED(__libc_realloc(old, size)); }
int posix_memalign(void **made, size_t alignment, size_t size) {
    return (*made = COUNTED(__libc_memalign(alignment, size))) ? 0 : ENOMEM;
}

static void a_steady_step_allocates_nothing(int32_t scheme, int32_t threads) {
    cslr_config config = small_config(scheme, CSLR_DOUBLE);
    config.threads = threads;
    host h = start(&config, 1.5);
    const cslr_array *f = h.field;
    long before = allocations;
    CHECK(cslr_moments_len(h.solver, NULL) != CSLR_OK && allocations > before); // the count sees the library
    for (int step = 0; step < 40; step++) {
        OK(mass_fluxes(&h));
        before = allocations;
        OK(cslr_advect(h.solver, f[AIR].data, f[FLUX_I].data, f[FLUX_J].data, f[Q].data, step % 2 ? f[MOMENTS].data : NULL));
        CHECK(step < 2 || allocations == before);
    }
    for (int step = 0; step < 8; step++) {
        before = allocations;
        run_3d(&h, step % 2);
        CHECK(step < 4 || allocations == before);
    }
    stop(&h);
}

static void count_line(void *lines, int32_t level, const char *line) { *(long *)lines += level > 0 && *line; }

// Fails each allocation in turn, from the making of a solver to the end of its first long step.
static void no_memory_is_an_error_that_changes_nothing(int32_t scheme, int carried) {
    cslr_config config = small_config(scheme, CSLR_DOUBLE);
    host h = start(&config, 9.0);
    OK(mass_fluxes(&h));
    const cslr_array *f = h.field;
    const size_t bytes = sizeof(double) * 6 * config.n * config.n * config.levels * config.tracers;
    void *before = memcpy(malloc(bytes), f[Q].data, bytes);
    long lines = 0, allowed = 0;
    OK(cslr_set_log(count_line, &lines, CSLR_LOG_DEBUG));
    for (;; allowed++) {
        cslr_solver *solver;
        famine = allocations + allowed;
        int32_t status = cslr_init(&config, &solver);
        if (status == CSLR_OK)
            status = cslr_advect(solver, f[AIR].data, f[FLUX_I].data, f[FLUX_J].data, f[Q].data, carried ? f[MOMENTS].data : NULL);
        OK(cslr_finalize(solver));
        famine = LONG_MAX;
        if (status == CSLR_OK) break;
        CHECK(status == CSLR_ERROR_MEMORY && strstr(cslr_last_error(), "cannot allocate") && !memcmp(before, f[Q].data, bytes));
    }
    CHECK(allowed > 20 && lines > 0 && memcmp(before, f[Q].data, bytes));
    OK(cslr_set_log(NULL, NULL, 0));
    free(before);
    stop(&h);
}

static void size_is_refused(int32_t n, int32_t levels, int32_t tracers, int32_t threads) {
    cslr_config config = small_config(CSLR_SCHEME_CSLR1M, CSLR_DOUBLE);
    cslr_solver *solver;
    config.n = n;
    config.levels = levels;
    config.tracers = tracers;
    config.threads = threads;
    int32_t status = cslr_init(&config, &solver);
    CHECK((status == CSLR_ERROR_SIZE || status == CSLR_ERROR_MEMORY) && solver == NULL);
}

int main(void) {
    a_steady_step_allocates_nothing(CSLR_SCHEME_CSLR1M, 1);
    a_steady_step_allocates_nothing(CSLR_SCHEME_QUARTIC, 1);
    a_steady_step_allocates_nothing(CSLR_SCHEME_MONOTONE7, 1);
    a_steady_step_allocates_nothing(CSLR_SCHEME_CSLR1M, 3);
    no_memory_is_an_error_that_changes_nothing(CSLR_SCHEME_CSLR1M, 0);
    no_memory_is_an_error_that_changes_nothing(CSLR_SCHEME_CSLR1M, 1);

    // With a limit, allocation fails at once on any machine, however much it overcommits.
    const struct rlimit limit = {1 << 29, 1 << 29};
    CHECK(!setrlimit(RLIMIT_AS, &limit));
    size_is_refused(INT32_MAX, INT32_MAX, INT32_MAX, 1);
    size_is_refused(INT32_MAX, 1, 1, 1);
    size_is_refused(1 << 20, 1 << 20, 1 << 20, 1);
    size_is_refused(1 << 16, 1, 1, 1);
    size_is_refused(6144, 137, 1000, 1);
    size_is_refused(8, 1, INT32_MAX, 1);
    size_is_refused(8, 1, 1, INT32_MAX);
    a_steady_step_allocates_nothing(CSLR_SCHEME_CSLR1M, 1);
    return 0;
}
